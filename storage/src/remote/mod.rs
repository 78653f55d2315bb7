//! Object stores and web servers.
//!
//! The `object_store` crate finds credentials and signs. The requests are made here, since its own clients cannot
//! list a key with `//`, drop the query of a signed URL, print secrets in errors and need a server with ranges.
//! The async runtime stays within this module: a search's threads block in it.

mod bucket;
mod client;
mod config;
mod cookies;
mod file;
mod keys;
mod login;
mod netrc;
mod page;
mod providers;
mod refusal;
mod reply;
mod retry;
mod session;
mod signer;
mod target;
mod throttle;
mod web;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use h5q_core::{Fault, FaultKind};

pub(crate) use bucket::{Bucket, Depth};
use config::Config;
use file::RemoteFile;
pub(crate) use keys::RemoteKeys;
pub(crate) use page::{Page, endless_listing};
pub(crate) use refusal::is_forbidden;
use session::Session;
use target::Target;
use web::{Host, WebFile};

use crate::counters::Counters;
use crate::keys::StoreFormats;
use crate::locking::lock;
use crate::options::StorageOptions;
use crate::redact::is_redacted;
use crate::source::{ByteSource, io_fault};
use crate::url::{Scheme, Url};

/// A value for each bucket or host.
type BySite<T> = Mutex<HashMap<(Scheme, String), T>>;

/// The buckets and hosts that one storage has used.
pub(crate) struct Remote {
    session: Arc<Session>,
    buckets: BySite<Result<Arc<Bucket>, Fault>>,
    hosts: BySite<Arc<Host>>,
}

impl Remote {
    /// `thread_limit` is the user's limit on threads, or 0.
    pub(crate) fn new(
        options: &StorageOptions,
        thread_limit: usize,
        counters: Arc<Counters>,
    ) -> Self {
        client::install_crypto_provider();
        Self {
            session: Arc::new(Session::new(Config::new(options), thread_limit, counters)),
            buckets: Mutex::default(),
            hosts: Mutex::default(),
        }
    }

    pub(crate) fn bucket(&self, url: &Url<'_>) -> Result<Arc<Bucket>, Fault> {
        get_or_make(&self.buckets, url, || {
            Bucket::new(url.scheme, url.site, Arc::clone(&self.session)).map(Arc::new)
        })
    }

    /// Opens the file at a URL, which may hold secrets.
    pub(crate) fn open(&self, address: &str) -> Result<Arc<dyn ByteSource>, Fault> {
        self.open_many(&[address]).remove(0)
    }

    /// As [`open`](Self::open) for each URL, in parallel.
    pub(crate) fn open_many(&self, addresses: &[&str]) -> Vec<Result<Arc<dyn ByteSource>, Fault>> {
        let file_at = |address: &&str| match self.target(address)? {
            Target::Object { key, .. } if key.is_empty() || key.ends_with('/') => Err(Fault::new(
                FaultKind::Unsupported,
                "not an HDF5 file: it is a folder",
            )),
            target => Ok(target),
        };
        let files = RemoteFile::open_many(addresses.iter().map(file_at).collect());
        let finish =
            |(file, address): (Result<RemoteFile, Fault>, &&str)| match (file, Url::parse(address))
            {
                (Ok(file), _) => Ok(Arc::new(file) as _),
                (Err(fault), Some(url)) => Err(with_hint(fault, &url)),
                (Err(fault), None) => Err(fault),
            };
        files.into_iter().zip(addresses).map(finish).collect()
    }

    /// The keys below a URL, which may hold secrets. No request is sent yet.
    pub(crate) fn keys(&self, address: &str, formats: &StoreFormats) -> Result<RemoteKeys, Fault> {
        Ok(RemoteKeys::new(self.target(address)?, formats.clone()))
    }

    fn target(&self, address: &str) -> Result<Target, Fault> {
        let invalid =
            |reason: &dyn std::fmt::Display| io_fault(format_args!("invalid URL: {reason}"));
        let url = Url::parse(address).ok_or_else(|| invalid(&"its scheme is unknown"))?;
        if url.has_unescaped_password {
            return Err(invalid(
                &"in a password, write / as %2F, ? as %3F, # as %23 and @ as %40",
            ));
        }
        if is_redacted(&url) {
            return Err(io_fault(
                "this URL was printed without the secret part of its query; give the original URL",
            ));
        }
        Ok(if !url.scheme.is_bucket() {
            let host = get_or_make(&self.hosts, &url, || {
                Arc::new(Host::new(Arc::clone(&self.session)))
            });
            let parsed = address.parse().map_err(|error| invalid(&error))?;
            Target::Web(Box::new(WebFile::new(host, parsed)))
        } else {
            Target::Object {
                bucket: self.bucket(&url)?,
                base: url.with_key(""),
                key: url.key.to_owned(),
            }
        })
    }
}

/// Adds the right spelling to a fault, if the URL seems to be meant as several files.
pub(crate) fn with_hint(fault: Fault, url: &Url<'_>) -> Fault {
    let path = url.key.split('?').next().unwrap_or_default();
    let is_azure_folder =
        url.site.contains(".blob.core.") && (path.ends_with('/') || !path.contains('/'));
    let hint = match (url.scheme.is_bucket(), fault.kind()) {
        (true, FaultKind::NotFound) if url.key.contains(['*', '?', '[', '{']) => {
            "keys are literal, so name a prefix and choose files with --glob".to_owned()
        }
        (false, FaultKind::NotFound) if path.contains('*') => {
            "a web URL is one file, and --files-from takes a list of them".to_owned()
        }
        (false, _) if is_azure_folder => {
            let (container, prefix) = path.split_once('/').unwrap_or((path, ""));
            format!(
                "to list the container, write az://{container}@{}/{prefix}",
                url.site
            )
        }
        _ => return fault,
    };
    Fault::new(fault.kind(), format_args!("{fault}; {hint}"))
}

fn get_or_make<T: Clone>(known: &BySite<T>, url: &Url<'_>, make: impl FnOnce() -> T) -> T {
    let mut known = lock(known);
    known
        .entry((url.scheme, url.site.to_owned()))
        .or_insert_with(make)
        .clone()
}
