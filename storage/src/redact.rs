//! Keeping passwords, tokens and signatures out of file names and messages.
//!
//! [`source_for`] gives a URL the name under which it is printed and indexed. [`redact`] cleans a whole message, which
//! may quote a secret that was typed in the wrong place. The command line and Python pass every message through it.

use std::borrow::Cow;
use std::hash::Hasher;
use std::path::Path;
use std::sync::LazyLock;

use h5q_core::backend::{Secret, Source};
use percent_encoding::percent_decode_str;
use regex::{Captures, Regex};

use crate::url::{Scheme, Url};

/// The parameter that stands in a printed URL for those that were left out.
const MARK: &str = "h5q-redacted=";

/// A query is signed if it has one of these parameters...
const SIGNATURES: &str = "sig signature x-amz-signature x-goog-signature";
/// ...and these are then parts of the signature too: Azure's SAS, CloudFront's, and S3's and Google's version 2.
const SIGNATURE_PARTS: &str = "sv ss srt sp se st spr sr si sip sdd ses skoid sktid skt ske sks skv saoid suoid scid \
                               expires policy key-pair-id awsaccesskeyid googleaccessid";
const PASSWORDS: &str = "password passwd pass pwd secret";

/// A parameter may be secret if its name holds one of these words...
const SECRET_WORDS: &str = "sig token key credential secret pass pwd auth policy hmac jwt session code expires x-amz- x-goog-";
/// ...or if its value is as long as a token, unless its name is known to choose the file.
const TOKEN_LENGTH: usize = 16;
const FILE_PARAMETERS: &str = "id file filename path name versionid generation snapshot";

fn is_among(words: &str, name: &str) -> bool {
    words.split(' ').any(|word| word == name)
}

/// The lower-case name and the value of `name=value`. A bare word is a value.
fn name_and_value(parameter: &str) -> (String, &str) {
    let (name, value) = parameter.split_once('=').unwrap_or(("", parameter));
    (name.to_ascii_lowercase(), value)
}

pub(crate) fn is_signed(query: &str) -> bool {
    query
        .split('&')
        .any(|parameter| is_among(SIGNATURES, &name_and_value(parameter).0))
}

/// Whether a parameter of a signed query belongs to its signature.
pub(crate) fn is_signature_part(parameter: &str) -> bool {
    let (name, _) = name_and_value(parameter);
    is_among(SIGNATURES, &name)
        || is_among(SIGNATURE_PARTS, &name)
        || name.starts_with("x-amz-")
        || name.starts_with("x-goog-")
}

fn may_be_secret(parameter: &str) -> bool {
    // A value can hold further parameters, as in `next=/get%3Ftoken%3Dx` or `a=1;token=x`.
    let decoded = percent_decode_str(parameter).decode_utf8_lossy();
    let has_secret_name = decoded.split(['?', '&', ';', '#']).any(|part| {
        let (name, _) = name_and_value(part);
        SECRET_WORDS.split(' ').any(|word| name.contains(word))
    });
    // Subsetting services take dates and boxes, such as `2020-01-01T00:00:00Z` and `-10.5,40.25,5,52`.
    let is_coordinate = |character| {
        matches!(
            character,
            '0'..='9' | ':' | ',' | '.' | '-' | '+' | 'T' | 'Z'
        )
    };
    let plain_value = name_and_value(&decoded).1;
    let is_date_or_box = plain_value.contains([':', ',']) && plain_value.chars().all(is_coordinate);
    let (name, value) = name_and_value(parameter);
    has_secret_name
        || value.len() >= TOKEN_LENGTH && !is_among(FILE_PARAMETERS, &name) && !is_date_or_box
}

/// A query without its secrets, and with the [`MARK`] if it had any.
///
/// A parameter that only *may* be secret can also choose the data. The mark then holds a hash of those parameters, so
/// that two such URLs keep two names. Signatures and passwords stay out of the hash: a URL that is signed anew is still
/// the same file, and the hash of a password would let anyone test guesses.
fn public_query(query: &str) -> String {
    let is_signed = is_signed(query);
    let mut kept = Vec::new();
    let mut has_login = false;
    // Indexes store the hash, so it must not change with the compiler or the machine.
    let mut hasher = twox_hash::XxHash64::default();
    for parameter in query.split('&') {
        if is_signed && is_signature_part(parameter)
            || is_among(PASSWORDS, &name_and_value(parameter).0)
        {
            has_login = true;
        } else if may_be_secret(parameter) && !parameter.starts_with(MARK) {
            hasher.write(parameter.as_bytes());
            hasher.write(b"&");
        } else {
            kept.push(parameter);
        }
    }
    let mark = match hasher.total_len() {
        0 => has_login.then(|| format!("{MARK}login")),
        _ => Some(format!("{MARK}{:016x}", hasher.finish())),
    };
    kept.extend(mark.as_deref());
    kept.join("&")
}

/// A URL without its user, its password and the secrets in its query.
pub(crate) fn public_url(url: &Url<'_>) -> String {
    match url.key.find(['?', '#']) {
        Some(at) if !url.scheme.is_bucket() => {
            let (path, query) = url.key.split_at(at + 1);
            url.with_key(&format!("{path}{}", public_query(query)))
        }
        _ => url.with_key(url.key),
    }
}

/// Whether h5q printed this URL without a part of its query. A server could answer it with other data.
#[cfg(feature = "remote")]
pub(crate) fn is_redacted(url: &Url<'_>) -> bool {
    let mut parameters = url.key.split(['?', '#', '&']).skip(1);
    !url.scheme.is_bucket() && parameters.any(|parameter| parameter.starts_with(MARK))
}

/// The source for a whole file, by its exact name. A URL's secrets move from the reported name to [`Source::secret`].
pub fn source_for(file: &Path) -> Source {
    let (Some(url), Some(whole)) = (Url::of(file), file.to_str()) else {
        return Source::new(file);
    };
    let public = public_url(&url);
    if public.strip_suffix('/').unwrap_or(&public) == whole || public == whole {
        return Source::new(file);
    }
    let mut source = Source::new(public);
    source.secret = Some(Secret::new(whole));
    source
}

fn pattern(text: &str) -> Regex {
    Regex::new(&format!("(?ix){text}")).expect("the patterns are constants")
}

/// The `user:password@` of a URL in any scheme. A path that was tidied has only one slash after its scheme.
static LOGIN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?<before> (?<scheme> [a-z][a-z0-9]+ ) :/+ ) (?<login>
            # What follows the colon is no port, so it is a password, even with spaces or slashes in it.
            [^\s/?\#:\[]* : (?: [0-9]* [^0-9\s:/?\#'"),] | [/?\#] ) [^\n]*? @ (?: [^\s?]* @ )?
          | [^\s/?\#]* @
        )"#,
    )
});

/// A login that reads like something else: one without a scheme, or `ann:123/word@host/`, which seems to have a port.
static DISGUISED_LOGIN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?<before> ^ | [\s'"] | :/ | // ) [a-z][a-z0-9._%-]* : [^\s:/'"] \S* @ (?<after> [a-z0-9][a-z0-9.-]* (?: :[0-9]+ )? / )"#,
    )
});

static QUERY: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?<before> (?<scheme> [a-z][a-z0-9]+ ) :/ [^\s?\#]* [?\#] ) (?<query> \S* [^\s:;,.)'"] )"#,
    )
});

/// A secret setting anywhere, such as `AccountKey=...` in a connection string that was taken for a path.
static SETTING: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?<before> (?: ^ | [^a-z0-9/_-] | %3F | %26 )
            (?: [a-z0-9_-]* [_-] )?
            (?: sig | signature | token | secret | password | passwd | pwd | credential | sharedaccesssignature
              | (?: access | account | api | sas | secret ) [_-]? key )
            (?: = | %3D ) )
        [^\s&;'"]* [^\s&;'":]"#,
    )
});

/// Returns a message without the passwords, tokens and signatures that it quotes, even from a malformed URL.
///
/// ```
/// let message = "cannot read ftp://ann:pass/word@host/a.h5, nor secret=hush";
/// assert_eq!(h5q_storage::redact(message), "cannot read ftp://host/a.h5, nor secret=***");
/// ```
pub fn redact(message: &str) -> Cow<'_, str> {
    if !message.contains(['@', '?', '=', '%']) {
        return message.into();
    }
    let without_login = |found: &Captures<'_>| {
        let is_container =
            Scheme::named(&found["scheme"]) == Some(Scheme::Azure) && !found["login"].contains(':');
        found[if is_container { 0 } else { 1 }].to_owned()
    };
    let without_secrets = |found: &Captures<'_>| {
        // A key in a bucket is literal, and has no query.
        if Scheme::named(&found["scheme"]).is_some_and(Scheme::is_bucket) {
            return found[0].to_owned();
        }
        let rest = &found["query"];
        let (query, object) = rest.split_at(rest.find("::/").unwrap_or(rest.len()));
        format!("{}{}{object}", &found["before"], public_query(query))
    };
    let text = LOGIN.replace_all(message, without_login);
    let text = DISGUISED_LOGIN.replace_all(&text, "$before$after");
    let text = QUERY.replace_all(&text, without_secrets);
    let text = SETTING.replace_all(&text, "$before***");
    if text == message {
        message.into()
    } else {
        text.into_owned().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(url: &str) -> String {
        source_for(Path::new(url)).file.display().to_string()
    }

    #[test]
    fn secrets_leave_the_name() {
        for (whole, public) in [
            ("https://ann:p@ss@host:8/a.h5", "https://host:8/a.h5"),
            ("https://ann:p/s?s@host/a.h5", "https://host/a.h5"),
            ("https://ann:p@s/s@host/a.h5", "https://host/a.h5"),
            ("s3://id:secret@bucket/a", "s3://bucket/a"),
            (
                "https://h/a?sv=2024&sp=r&sig=x%3D",
                "https://h/a?h5q-redacted=login",
            ),
            ("https://h?password=x", "https://h/?h5q-redacted=login"),
            (
                "https://h/a?X-Amz-Date=1&X-Amz-Signature=2&versionId=3",
                "https://h/a?versionId=3&h5q-redacted=login",
            ),
            // Indexes hold this hash.
            (
                "https://h/a?dl=1&t=0123456789abcdef",
                "https://h/a?dl=1&h5q-redacted=37d8f964204cd15a",
            ),
        ] {
            let source = source_for(Path::new(whole));
            assert_eq!(source.file.to_str(), Some(public));
            assert_eq!(source.secret, Some(Secret::new(whole)));
            assert!(!format!("{source:?}").contains(whole));
            assert_eq!(source_for(&source.file), Source::new(public));
        }
    }

    #[test]
    fn urls_that_may_be_other_data_get_other_names() {
        for pair in [
            ["?token=a", "?token=b"],
            ["?token=a&sig=1", "?token=b&sig=1"],
            ["?var=sea_surface_temperature", "?var=sea_surface_salinity"],
            ["?st=oslo", "?st=bergen"],
            ["?sig=1", ""],
        ] {
            let [one, other] = pair.map(|query| name(&format!("https://h/a{query}")));
            assert_ne!(one, other);
        }
    }

    #[test]
    fn what_holds_no_secret_stays_as_it_is() {
        for name in [
            "s3://b",
            "s3://b/what?key=1",
            "abfss://data@lab.dfs.core.windows.net/a.h5",
            "https://h/get?id=0123456789abcdef",
            "https://h/a?time=2020-01-01T00%3A00%3A00Z&bbox=-10.25,40.25,5.5,52.5",
            "https://h/a?v=1&h5q-redacted=0123456789abcdef",
            "https://h.org/a.nc#mode=bytes",
            "http://minio:9000/data/a@b.h5",
            "http://127.0.0.1:9000/package@1.2/a.h5",
            "http://[::1]:80/a@b.h5",
            "a/s3://b",
            "runs/token=7/a.h5",
        ] {
            assert_eq!(source_for(Path::new(name)), Source::new(name));
            for message in [
                format!("{name}: ask ann@lab"),
                format!("{name}::/a/long/object/path/@title"),
            ] {
                assert_eq!(redact(&message), message);
            }
        }
    }

    #[test]
    fn no_message_keeps_a_secret() {
        for argument in [
            "ftp://ann:hush@h/a",
            "https://hush@h/a",
            "https:/ann:hush@h/a",
            "https//ann:hush@h/a",
            "ann:hush@h/a",
            "https://ann:a/hush@h/a",
            "https://ann:/hush@h/a",
            "https://ann:a?hush@h/a",
            "https://ann:a#hush@h/a",
            "https://ann:a hush@h/a",
            "https://ann:a@b/hush@h/a",
            "https://ann:12/hush@h/a",
            "https://ann@lab.org:a/hush@h/a",
            "s3://AKIA:a/hush@bucket/a",
            "az://ann:hush@data/a",
            "az://data/a?sv=1&sig=hush",
            "https://h/a?t=hush456789abcdef",
            "https://h/a?hush456789abcdef",
            "https://h/a?a=1;auth=hush",
            "https://h/a?file=b%3Fauth%3Dhush",
            "https://h/a#access_token=hush",
            "https://h/a b?X-Amz-Signature=hush",
            "https://h/a::/x?X-Amz-Signature=hush",
            "https://h/a%3Fsig%3Dhush",
            "https://h/a&sig=hush",
            "h/a?token=hush",
            "--storage-option=secret=hush",
            "AWS_SECRET_ACCESS_KEY=a/hush",
            "AccountName=a;AccountKey=hush==",
            "SharedAccessSignature=sv=1&sig=hush",
        ] {
            for message in [format!("{argument}: absent"), format!("found '{argument}'")] {
                assert!(!redact(&message).contains("hush"), "{}", redact(&message));
            }
        }
    }
}
