//! S3, at Amazon or anywhere else.

use std::collections::HashMap;
use std::sync::Arc;

use h5q_core::Fault;
use object_store::StaticCredentialProvider;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential, AwsCredentialProvider};
use reqwest::Url;

use super::access::{Access, check_name};
use crate::remote::config::{Config, header_text, misconfigured};
use crate::remote::signer::{Signer, no_credentials};

const WEB_IDENTITY: [&str; 2] = ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"];

/// What tells `object_store` where a role's keys are handed out.
const ROLE_VARIABLES: [&str; 8] = [
    WEB_IDENTITY[0],
    WEB_IDENTITY[1],
    "AWS_ROLE_SESSION_NAME",
    "AWS_ENDPOINT_URL_STS",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    "AWS_METADATA_ENDPOINT",
];

pub(super) fn access(bucket: &str, config: &Config) -> Result<Access, Fault> {
    let profile = Profile::read(config)?;
    let region = config.get("region", &["AWS_REGION", "AWS_DEFAULT_REGION"]);
    let region = region.or(profile.get("region")).unwrap_or("us-east-1");
    check_name(region, "the region")?;
    let endpoint = config
        .get(
            "endpoint_url",
            &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"],
        )
        .or(profile.get("endpoint_url"));
    let is_paying = config.is_on("requester_pays", &["AWS_REQUEST_PAYER"])
        || config.variable(&["AWS_REQUEST_PAYER"]) == Some("requester");
    Ok(Access {
        address: match endpoint {
            Some(endpoint) => config.below(endpoint, bucket)?,
            None => amazon_address(bucket, region)?,
        },
        region: region.to_owned(),
        is_amazon: endpoint.is_none(),
        signer: keys(config, &profile, region)?
            .map_or(Signer::Anonymous, |keys| Signer::Aws { keys, is_paying }),
        key_settings: "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
    })
}

pub(crate) fn amazon_address(bucket: &str, region: &str) -> Result<Url, Fault> {
    check_name(region, "the region")?;
    let country = if region.starts_with("cn-") { ".cn" } else { "" };
    let host = format!("s3.{region}.amazonaws.com{country}");
    // Amazon's certificate covers only the names that are one plain label.
    let is_label = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-';
    let address = if bucket.bytes().all(is_label) {
        format!("https://{bucket}.{host}")
    } else {
        format!("https://{host}/{bucket}")
    };
    Url::parse(&address).map_err(misconfigured)
}

fn keys(
    config: &Config,
    profile: &Profile,
    region: &str,
) -> Result<Option<AwsCredentialProvider>, Fault> {
    if config.is_on("anonymous", &["AWS_SKIP_SIGNATURE", "AWS_NO_SIGN_REQUEST"]) {
        return Ok(None);
    }
    let parts = ["access_key_id", "secret_access_key", "session_token"];
    let from_options = parts.map(|part| config.option(part));
    let from_variables = parts.map(|part| {
        let variable = config.variable(&[&format!("AWS_{}", part.to_uppercase())]);
        variable.filter(|_| config.option("profile").is_none())
    });
    let from_profile = parts.map(|part| profile.get(&format!("aws_{part}")));
    let mut places = [from_options, from_variables, from_profile].into_iter();
    match places.find(|[key_id, secret, _]| key_id.is_some() || secret.is_some()) {
        Some([Some(key_id), Some(secret), token]) => {
            let keys = AwsCredential {
                key_id: header_text(key_id, "the access key's id")?,
                secret_key: secret.trim().to_owned(),
                token: token
                    .map(|token| header_text(token, "the session token"))
                    .transpose()?,
            };
            Ok(Some(Arc::new(StaticCredentialProvider::new(keys))))
        }
        Some(_) => Err(misconfigured(
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set together",
        )),
        None if WEB_IDENTITY
            .iter()
            .all(|name| config.variable(&[name]).is_some())
            || config.is_on("instance_credentials", &[]) =>
        {
            keys_of_role(config, region).map(Some)
        }
        None => profile.check_supported().map(|()| None),
    }
}

fn keys_of_role(config: &Config, region: &str) -> Result<AwsCredentialProvider, Fault> {
    let mut builder = AmazonS3Builder::new()
        .with_bucket_name("any")
        .with_region(region);
    for name in ROLE_VARIABLES {
        let key = name.to_lowercase().parse::<AmazonS3ConfigKey>();
        if let (Ok(key), Some(value)) = (key, config.variable(&[name])) {
            builder = builder.with_config(key, value);
        }
    }
    Ok(Arc::clone(
        builder.build().map_err(no_credentials)?.credentials(),
    ))
}

/// One profile's settings from `~/.aws/config` and `~/.aws/credentials`.
struct Profile {
    is_chosen: bool,
    settings: HashMap<String, String>,
}

impl Profile {
    fn read(config: &Config) -> Result<Self, Fault> {
        let chosen = config.get("profile", &["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let name = chosen.unwrap_or("default");
        let files = [
            config.read(&["AWS_CONFIG_FILE"], ".aws/config"),
            config.read(&["AWS_SHARED_CREDENTIALS_FILE"], ".aws/credentials"),
        ];
        let sections: Vec<_> = files
            .iter()
            .filter_map(|text| section(text, name))
            .collect();
        if sections.is_empty() && name != "default" {
            return Err(misconfigured(format_args!(
                "there is no profile {name} in ~/.aws"
            )));
        }
        Ok(Self {
            is_chosen: chosen.is_some(),
            settings: sections.into_iter().flatten().collect(),
        })
    }

    fn get(&self, name: &str) -> Option<&str> {
        self.settings
            .get(name)
            .map(String::as_str)
            .filter(|value| !value.is_empty())
    }

    /// Whoever chooses a profile that signs in would be puzzled by anonymous requests.
    fn check_supported(&self) -> Result<(), Fault> {
        let ways = [
            "sso_session",
            "sso_start_url",
            "role_arn",
            "credential_process",
        ];
        match ways
            .into_iter()
            .find(|way| self.is_chosen && self.get(way).is_some())
        {
            Some(way) => Err(misconfigured(format_args!(
                "h5q cannot sign in by a profile's {way}; set the variables that \
                 `aws configure export-credentials --format env` prints"
            ))),
            None => Ok(()),
        }
    }
}

/// The settings under `[NAME]` or `[profile NAME]`, if there is such a heading.
fn section(text: &str, name: &str) -> Option<Vec<(String, String)>> {
    let heading = |line: &str| {
        let (inside, _) = line.strip_prefix('[')?.split_once(']')?;
        Some(
            inside
                .trim()
                .trim_start_matches("profile ")
                .trim()
                .trim_matches('"')
                .to_owned(),
        )
    };
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| heading(line).is_some_and(|found| found == name))?;
    let pairs = lines
        .take_while(|line| heading(line).is_none())
        .filter_map(|line| line.split_once('='));
    Some(
        pairs
            .map(|(key, value)| (key.trim().to_lowercase(), bare(value).to_owned()))
            .collect(),
    )
}

/// A value without the comment and the quotes that people add. No key or region holds either.
fn bare(value: &str) -> &str {
    let ends = [" #", " ;", "\t#", "\t;"]
        .iter()
        .filter_map(|comment| value.find(comment));
    value[..ends.min().unwrap_or(value.len())]
        .trim()
        .trim_matches(['"', '\''])
}
