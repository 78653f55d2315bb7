//! The address of a remote file, in a bucket or on a web server, and resolving the links in that file against it.

use std::sync::Arc;

use http::HeaderMap;
use percent_encoding::utf8_percent_encode;

use super::bucket::{Bucket, ESCAPED_IN_PATH};
use super::reply::Reply;
use super::retry::Failure;
use super::web::{Host, WebFile};
use crate::keys::resolve_key;
use crate::redact::{is_signature_part, public_url};
use crate::url::Url;

pub(super) enum Target {
    Object {
        bucket: Arc<Bucket>,
        /// The bucket's URL, with its slash.
        base: String,
        key: String,
    },
    Web(Box<WebFile>),
}

impl Target {
    pub(super) fn host(&self) -> &Host {
        match self {
            Self::Object { bucket, .. } => &bucket.host,
            Self::Web(file) => &file.host,
        }
    }

    pub(super) fn public_url(&self) -> String {
        match self {
            Self::Object { base, key, .. } => format!("{base}{key}"),
            Self::Web(file) => Url::parse(file.url.as_str())
                .map(|url| public_url(&url))
                .unwrap_or_default(),
        }
    }

    /// The URL with its secrets, which identifies the file.
    pub(super) fn whole_url(&self) -> String {
        match self {
            Self::Object { .. } => self.public_url(),
            Self::Web(file) => file.url.to_string(),
        }
    }

    pub(super) async fn get(&self, headers: &HeaderMap) -> Result<Reply, Failure> {
        match self {
            Self::Object { bucket, key, .. } => bucket.get_object(key, headers).await,
            Self::Web(file) => file.get(headers).await,
        }
    }

    /// The address of a key, if this one is a folder's. On a web server, the login and the query stay.
    pub(super) fn below(&self, name: &str) -> Self {
        let joined = |folder: &str, name: &str| {
            let needs_slash = !folder.is_empty() && !folder.ends_with('/');
            format!("{folder}{}{name}", if needs_slash { "/" } else { "" })
        };
        match self {
            Self::Object { bucket, base, key } => Self::Object {
                bucket: Arc::clone(bucket),
                base: base.clone(),
                key: joined(key, name),
            },
            Self::Web(file) => {
                let escaped = utf8_percent_encode(name, ESCAPED_IN_PATH).to_string();
                let mut url = file.url.clone();
                url.set_path(&joined(file.url.path(), &escaped));
                Self::Web(Box::new(WebFile::new(Arc::clone(&file.host), url)))
            }
        }
    }

    /// Resolves a file name in an external link or a virtual dataset. `None` if it leads out of the bucket or host.
    pub(super) fn resolve(&self, name: &str) -> Option<Self> {
        if name.starts_with('/') {
            return None;
        }
        let is_url = name.contains("://");
        match self {
            Self::Object { bucket, base, key } => Some(Self::Object {
                bucket: Arc::clone(bucket),
                base: base.clone(),
                key: if is_url {
                    name.strip_prefix(base)?.to_owned()
                } else {
                    resolve_key(key, name)?
                },
            }),
            Self::Web(file) => {
                let escaped = utf8_percent_encode(name, ESCAPED_IN_PATH).to_string();
                let mut url = file.url.join(if is_url { name } else { &escaped }).ok()?;
                if url.query().is_none() {
                    url.set_query(file.url.query().and_then(shared_sas).as_deref());
                }
                let is_same_host = url.origin() == file.url.origin();
                is_same_host.then(|| Self::Web(Box::new(WebFile::new(Arc::clone(&file.host), url))))
            }
        }
    }
}

/// The Azure SAS token in a query, if it is for more than one blob. `sr=b`, `bs` and `bv` are for a single one.
fn shared_sas(query: &str) -> Option<String> {
    let parts: Vec<_> = query
        .split('&')
        .filter(|part| is_signature_part(part))
        .collect();
    let has = |start| parts.iter().any(|part| part.starts_with(start));
    (has("sig=") && !has("sr=b")).then(|| parts.join("&"))
}
