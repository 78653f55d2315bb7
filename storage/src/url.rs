//! Paths that are URLs, and keeping their secrets out of sight.

use std::path::Path;

use h5q_core::backend::{Secret, Source};

/// The extensions of the formats that h5q reads.
pub(crate) const DATA_EXTENSIONS: [&str; 7] = ["h5", "hdf5", "nc", "nc4", "nxs", "nwb", "h5ad"];

/// A query parameter is secret if its name holds one of these...
const SECRET_WORDS: [&str; 16] = [
    "sig",
    "token",
    "key",
    "credential",
    "secret",
    "pass",
    "pwd",
    "auth",
    "policy",
    "hmac",
    "jwt",
    "session",
    "code",
    "expires",
    "x-amz-",
    "x-goog-",
];
/// ...or is one of the other parts of an Azure signature...
const SIGNATURE_PARTS: [&str; 17] = [
    "sv", "ss", "srt", "sp", "se", "st", "spr", "sr", "si", "sip", "sdd", "skoid", "sktid", "skt",
    "ske", "sks", "skv",
];
/// ...or if its value is as long as a token, unless it is known to say which file is meant.
const TOKEN_LENGTH: usize = 16;
const NAMING_PARAMETERS: [&str; 8] = [
    "id",
    "file",
    "filename",
    "path",
    "name",
    "versionid",
    "generation",
    "snapshot",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scheme {
    S3,
    Google,
    Azure,
    Http,
    Https,
}

const SCHEMES: [(&str, Scheme); 5] = [
    ("s3", Scheme::S3),
    ("gs", Scheme::Google),
    ("az", Scheme::Azure),
    ("http", Scheme::Http),
    ("https", Scheme::Https),
];

/// A URL in its parts. In a bucket the key is literal, as the provider's own tools take it.
pub(crate) struct Url<'a> {
    pub(crate) scheme: Scheme,
    scheme_text: &'a str,
    /// The bucket or the host, without a user or password.
    pub(crate) site: &'a str,
    /// What follows the site and its slash. On a web server that includes the query.
    pub(crate) key: &'a str,
}

impl<'a> Url<'a> {
    pub(crate) fn of(path: &'a Path) -> Option<Self> {
        let bytes = path.as_os_str().as_encoded_bytes();
        // Local paths come by the million, so they are told apart before their text is checked.
        bytes
            .iter()
            .take("https:".len())
            .find(|&&byte| byte == b':')?;
        Self::parse(path.to_str()?)
    }

    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let (scheme_text, rest) = text.split_once("://")?;
        let &(_, scheme) = SCHEMES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(scheme_text))?;
        let (authority, key) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        Some(Self {
            scheme,
            scheme_text,
            site: authority.rsplit('@').next()?,
            key: key.strip_prefix('/').unwrap_or(key),
        })
    }

    pub(crate) fn is_bucket(&self) -> bool {
        !matches!(self.scheme, Scheme::Http | Scheme::Https)
    }

    /// The URL of another key at the same site.
    pub(crate) fn with_key(&self, key: &str) -> String {
        format!("{}://{}/{key}", self.scheme_text, self.site)
    }

    /// The URL without its user, password and signature.
    pub(crate) fn public(&self) -> String {
        let Some((path, query)) = self.key.split_once('?').filter(|_| !self.is_bucket()) else {
            return self.with_key(self.key);
        };
        let kept: Vec<_> = query.split('&').filter(|pair| !is_secret(pair)).collect();
        if kept.is_empty() {
            self.with_key(path)
        } else {
            self.with_key(&format!("{path}?{}", kept.join("&")))
        }
    }
}

fn is_secret(parameter: &str) -> bool {
    let (name, value) = parameter.split_once('=').unwrap_or(("", parameter));
    let name = name.to_ascii_lowercase();
    SECRET_WORDS.iter().any(|word| name.contains(word))
        || SIGNATURE_PARTS.contains(&&*name)
        || value.len() >= TOKEN_LENGTH && !NAMING_PARAMETERS.contains(&&*name)
}

/// Whether a path is an `s3://`, `gs://`, `az://`, `https://` or `http://` URL.
pub fn is_url(path: &Path) -> bool {
    Url::of(path).is_some()
}

/// The source for a whole file, by its exact name. A URL's secrets are moved out of the name that is reported.
pub fn source_for(file: &Path) -> Source {
    let (Some(url), Some(whole)) = (Url::of(file), file.to_str()) else {
        return Source::new(file);
    };
    let public = url.public();
    if public.strip_suffix('/').unwrap_or(&public) == whole || public == whole {
        return Source::new(file);
    }
    let mut source = Source::new(public);
    source.secret = Some(Secret::new(whole));
    source
}

pub(crate) fn has_data_extension(name: &str) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, extension)| DATA_EXTENSIONS.contains(&extension))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_leave_the_name() {
        for (whole, public) in [
            ("https://ann:p@ss@host:8/a.h5", "https://host:8/a.h5"),
            (
                "https://h/a?X-Amz-Date=1&X-Amz-Signature=2&versionId=3",
                "https://h/a?versionId=3",
            ),
            ("https://h/a?sv=2024&sp=r&sig=x%3D", "https://h/a"),
            ("https://h/a?dl=1&t=0123456789abcdef", "https://h/a?dl=1"),
            ("https://h?access_token=x", "https://h/"),
            ("s3://id:secret@bucket/a", "s3://bucket/a"),
        ] {
            let source = source_for(Path::new(whole));
            assert_eq!(source.file.to_str(), Some(public));
            assert_eq!(source.secret, Some(Secret::new(whole)));
            assert!(!format!("{source:?}").contains(whole));
        }
    }

    #[test]
    fn other_names_stay_as_they_are() {
        for name in [
            "s3://b",
            "s3://b/what?key=1",
            "https://h/get?id=0123456789abcdef",
            "a/s3://b",
        ] {
            assert_eq!(source_for(Path::new(name)), Source::new(name));
        }
    }
}
