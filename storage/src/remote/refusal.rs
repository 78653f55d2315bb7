//! Turning an error reply into a message that names its cause.

use h5q_core::{Fault, FaultKind};
use http::StatusCode;

use super::reply::Reply;
use super::retry::Failure;

/// Advice by the error codes of S3, Google and Azure. For these, other keys are not the cure, or not the whole of it.
const ADVICE: [(&[&str], &str); 11] = [
    (
        &["InvalidObjectState", "BlobArchived", "BlobBeingRehydrated"],
        "the object is in an archive tier, and must be restored first",
    ),
    (
        &["ExpiredToken", "TokenRefreshRequired"],
        "the credentials have expired",
    ),
    (&["RequestTimeTooSkewed"], "this machine's clock is wrong"),
    (
        &["InvalidAccessKeyId"],
        "the server does not know the access key; check the endpoint, or set the storage option anonymous=true",
    ),
    (
        &["UserProjectMissing"],
        "the requester pays for this bucket: sign in, and set the storage options requester_pays=true and project",
    ),
    (
        &[
            "AllAccessDisabled",
            "AccountProblem",
            "AccountIsDisabled",
            "UserProjectAccountProblem",
        ],
        "the provider has disabled the account",
    ),
    (
        &[
            "AuthorizationPermissionMismatch",
            "AuthorizationResourceTypeMismatch",
        ],
        "the login is valid, but lacks the role or the SAS permission to read and list",
    ),
    (
        &["AuthorizationSourceIPMismatch"],
        "the SAS token does not allow this machine's address",
    ),
    (
        &[
            "KMS.DisabledException",
            "KMS.NotFoundException",
            "KMS.AccessDeniedException",
        ],
        "the key that encrypts the object cannot be used",
    ),
    (
        &["NoSuchBucket", "ContainerNotFound"],
        "check the bucket's name and the endpoint",
    ),
    (
        &["PermanentRedirect", "AuthorizationHeaderMalformed"],
        "check the region and the endpoint",
    ),
];

/// Advice by a phrase in the body, where the code does not tell. `resolution_url` is Earthdata's.
const ADVICE_BY_PHRASE: [(&str, &str); 3] = [
    ("Request has expired", "the URL's signature has expired"),
    (
        "kms:Decrypt",
        "the login may not use the KMS key that encrypts the object",
    ),
    (
        "resolution_url",
        "open the URL in a browser once, to approve the application or accept the data's licence",
    ),
];

/// What is safe to repeat of an error reply. The rest of its body can quote the request, keys and all.
pub(super) struct Refusal {
    pub(super) status: StatusCode,
    code: Option<String>,
    advice: Option<&'static str>,
    /// Where S3 says that the bucket is.
    pub(super) region: Option<String>,
}

impl Refusal {
    pub(super) async fn of(reply: Reply) -> Self {
        let status = reply.status();
        let [region, code] = ["x-amz-bucket-region", "x-ms-error-code"]
            .map(|name| reply.header(name).and_then(plain_word));
        let body = reply.discard().await;
        let body = String::from_utf8_lossy(&body);
        let element =
            |tag: &str| plain_word(body.split_once(&format!("<{tag}>"))?.1.split_once('<')?.0);
        let code = code.or_else(|| element("Code"));
        let by_code = ADVICE
            .iter()
            .find(|(codes, _)| codes.contains(&code.as_deref().unwrap_or_default()));
        let by_phrase = ADVICE_BY_PHRASE
            .iter()
            .find(|(phrase, _)| body.contains(phrase));
        Self {
            status,
            advice: by_code
                .map(|known| known.1)
                .or(by_phrase.map(|known| known.1)),
            region: region.or_else(|| element("Region")),
            code,
        }
    }

    /// `login_advice` is added if access was denied and the reply names no other cause.
    pub(super) fn into_failure(self, login_advice: &str) -> Failure {
        let Self { status, code, .. } = &self;
        let said = code
            .as_ref()
            .map_or_else(|| status.to_string(), |code| format!("{status}, {code}"));
        let (kind, message, advice) = match (status.as_u16(), code.as_deref()) {
            (408 | 429 | 500 | 502..=504, _) | (_, Some("RequestTimeout" | "SlowDown")) => {
                return Failure::Transient(format!("the server answers {said}"));
            }
            // Azure hides a private container from anonymous requests in this way.
            (404, Some("ResourceNotFound")) => (
                FaultKind::NotFound,
                format!("not found ({said})"),
                Some(login_advice),
            ),
            (404 | 410, _) => (FaultKind::NotFound, format!("not found ({said})"), None),
            (401 | 403, _) | (_, Some("PublicAccessNotPermitted")) => (
                FaultKind::Io,
                format!("access denied ({said})"),
                Some(login_advice),
            ),
            (407, _) => (
                FaultKind::Io,
                format!("the proxy answers {said}"),
                Some("put its login into HTTP_PROXY"),
            ),
            _ => (FaultKind::Io, format!("the server answers {said}"), None),
        };
        match self.advice.or(advice) {
            Some(advice) => Fault::new(kind, format_args!("{message}; {advice}")).into(),
            None => Fault::new(kind, message).into(),
        }
    }
}

/// Whether a server has answered 403. A bucket that may not be listed answers so for a key that is absent.
pub(crate) fn is_forbidden(fault: &Fault) -> bool {
    fault.to_string().starts_with("access denied (403")
}

fn plain_word(text: &str) -> Option<String> {
    let is_plain = text
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte));
    (is_plain && text.len() < 64).then(|| text.to_owned())
}
