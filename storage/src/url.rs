//! Splitting a path that is a URL into its scheme, site and key.

use std::path::{Path, PathBuf};

/// The extensions of the formats that h5q reads.
pub(crate) const DATA_EXTENSIONS: [&str; 7] = ["h5", "hdf5", "nc", "nc4", "nxs", "nwb", "h5ad"];

/// Whether a file has an extension such as `.h5`, `.nc` or `.nc.gz`, which promises data that h5q can read.
pub fn is_named_like_data(file: &Path) -> bool {
    let is_gzip = file.extension() == Some("gz".as_ref());
    let content = file.file_stem().filter(|_| is_gzip).map_or(file, Path::new);
    let has = |known: &&str| content.extension() == Some(known.as_ref());
    DATA_EXTENSIONS.iter().any(has)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scheme {
    S3,
    Google,
    Azure,
    Http,
    Https,
}

const SCHEMES: [(&str, Scheme); 9] = [
    ("s3", Scheme::S3),
    ("gs", Scheme::Google),
    ("az", Scheme::Azure),
    ("abfs", Scheme::Azure),
    ("abfss", Scheme::Azure),
    ("wasb", Scheme::Azure),
    ("wasbs", Scheme::Azure),
    ("http", Scheme::Http),
    ("https", Scheme::Https),
];

impl Scheme {
    pub(crate) fn named(name: &str) -> Option<Self> {
        let known = SCHEMES
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        known.map(|&(_, scheme)| scheme)
    }

    pub(crate) fn is_bucket(self) -> bool {
        !matches!(self, Self::Http | Self::Https)
    }
}

/// A URL in its parts. In a bucket the key is literal, as the provider's own tools take it.
pub(crate) struct Url<'a> {
    pub(crate) scheme: Scheme,
    scheme_text: &'a str,
    /// The bucket or the host, without a user or password. Azure also has `CONTAINER@HOST`.
    pub(crate) site: &'a str,
    /// What follows the site and its slash. On a web server that includes the query.
    pub(crate) key: &'a str,
    /// Whether the password holds a bare `/`, `?` or `#`, so that an HTTP client would take a part of it for the host.
    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    pub(crate) has_unescaped_password: bool,
}

impl<'a> Url<'a> {
    pub(crate) fn of(path: &'a Path) -> Option<Self> {
        let bytes = path.as_os_str().as_encoded_bytes();
        // Local paths come by the million, so most are ruled out before the check for UTF-8.
        bytes
            .iter()
            .take("https:".len())
            .find(|&&byte| byte == b':')?;
        Self::parse(path.to_str()?)
    }

    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        let (scheme_text, rest) = text.split_once("://")?;
        let scheme = Scheme::named(scheme_text)?;
        let after_password = after_unescaped_password(rest).filter(|_| !scheme.is_bucket());
        let rest = after_password.unwrap_or(rest);
        let (authority, key) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let names_container = scheme == Scheme::Azure && !authority.contains(':');
        Some(Self {
            scheme,
            scheme_text,
            site: if names_container {
                authority
            } else {
                authority.rsplit('@').next()?
            },
            key: key.strip_prefix('/').unwrap_or(key),
            has_unescaped_password: after_password.is_some(),
        })
    }

    /// The URL of another key at the same site.
    pub(crate) fn with_key(&self, key: &str) -> String {
        format!("{}://{}/{key}", self.scheme_text, self.site)
    }
}

/// Finds the real host in `ann:pass/word@host/a.h5`, and returns `host/a.h5`. `None` if the URL is well formed.
fn after_unescaped_password(rest: &str) -> Option<&str> {
    let (authority, path) = rest.split_at(rest.find(['/', '?', '#'])?);
    let server = authority.rsplit('@').next()?;
    let is_server = match server.rsplit_once(':') {
        _ if !authority.contains(':') || server.starts_with('[') => true,
        Some((_, port)) => port.parse::<u16>().is_ok(),
        // In `ann:p@ss/word@host`, the `ss` is no host.
        None => server.contains('.') || server == "localhost",
    };
    let (_, after) = path.split_once('@').filter(|_| !is_server)?;
    let before_query = after.split('?').next()?;
    Some(&after[before_query.rfind('@').map_or(0, |at| at + 1)..])
}

/// Whether a path is an `s3://`, `gs://`, `az://`, `https://` or `http://` URL, or one in Azure's other schemes.
pub fn is_url(path: &Path) -> bool {
    Url::of(path).is_some()
}

/// Whether a path is an `https://` or `http://` URL. Such a URL is always one file, and never a folder.
pub fn is_web_url(path: &Path) -> bool {
    Url::of(path).is_some_and(|url| !url.scheme.is_bucket())
}

/// The scheme of a path that is written as a URL, such as `ftp`, whether or not h5q knows it.
pub(crate) fn any_scheme(path: &Path) -> Option<&str> {
    let (scheme, _) = path.to_str()?.split_once("://")?;
    let is_word = !scheme.is_empty() && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_word.then_some(scheme)
}

pub(crate) fn has_data_extension(name: &str) -> bool {
    name.rsplit_once('.')
        .is_some_and(|(_, extension)| DATA_EXTENSIONS.contains(&extension))
}

/// A URL up to its query, and the query with its `?`. A bucket's keys are literal, so its URLs have none.
pub(crate) fn split_query(url: &str) -> (&str, &str) {
    let start = url.find(['?', '#']).filter(|_| is_web_url(url.as_ref()));
    url.split_at(start.unwrap_or(url.len()))
}

/// The path or URL of something in a folder or a zip. In a web URL, the name goes before the query.
pub(crate) fn joined(folder: &Path, name: &str) -> PathBuf {
    let Some(url) = folder.to_str().filter(|_| is_url(folder)) else {
        // `Path::join` would let a name such as `C:` take the folder's place on Windows.
        let mut path = folder.join("").into_os_string();
        path.push(name);
        return path.into();
    };
    let (before, query) = split_query(url);
    let name = match is_web_url(folder) {
        true => &name
            .replace('%', "%25")
            .replace('?', "%3F")
            .replace('#', "%23"),
        false => name,
    };
    format!(
        "{}/{name}{query}",
        before.strip_suffix('/').unwrap_or(before)
    )
    .into()
}

/// Whether a URL is named like a Zarr store. It is then tried as one first, which saves a request.
#[cfg(feature = "remote")]
pub(crate) fn is_named_like_store(url: &str) -> bool {
    split_query(url).0.trim_end_matches('/').ends_with(".zarr")
}
