//! Object stores and web servers.
//!
//! The `object_store` crate finds credentials and signs. The requests are made here, since its own clients cannot
//! list a key with `//`, drop the query of a signed URL, print secrets in errors and need a server with ranges.
//! The runtime stays within this module: a search's threads simply wait in it.

mod bucket;
mod client;
mod config;
mod file;
mod netrc;
mod page;
mod providers;
mod reply;
mod retry;
mod signer;
mod target;
mod web;

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use h5q_core::{Fault, FaultKind};

pub(crate) use bucket::{Bucket, Reach};
use config::Config;
use file::RemoteFile;
pub(crate) use page::{Object, Page};
use target::Target;
use web::{Host, WebFile};

use crate::locking::lock;
use crate::meter::Meter;
use crate::options::StorageOptions;
use crate::source::ByteSource;
use crate::url::{Scheme, Url};

/// Something for each bucket or host.
type BySite<T> = Mutex<HashMap<(Scheme, String), T>>;

/// The buckets and hosts that one storage has met.
pub(crate) struct Remote {
    config: Config,
    meter: Arc<Meter>,
    buckets: BySite<Result<Arc<Bucket>, Fault>>,
    hosts: BySite<Arc<Host>>,
}

impl Remote {
    pub(crate) fn new(options: &StorageOptions, meter: Arc<Meter>) -> Self {
        client::install_cryptography();
        Self {
            config: Config::new(options),
            meter,
            buckets: Mutex::default(),
            hosts: Mutex::default(),
        }
    }

    pub(crate) fn bucket(&self, url: &Url<'_>) -> Result<Arc<Bucket>, Fault> {
        remembered(&self.buckets, url, || {
            Bucket::new(url.scheme, url.site, &self.config, Arc::clone(&self.meter)).map(Arc::new)
        })
    }

    /// Opens the file at a URL, which may hold secrets.
    pub(crate) fn open(&self, address: &str) -> Result<Arc<dyn ByteSource>, Fault> {
        let invalid = |reason: &dyn std::fmt::Display| {
            Fault::new(FaultKind::Io, format_args!("invalid URL: {reason}"))
        };
        let url = Url::parse(address).ok_or_else(|| invalid(&"its scheme is unknown"))?;
        let target = if !url.is_bucket() {
            let new_host = || Arc::new(Host::new(&self.config, Arc::clone(&self.meter)));
            let parsed = address.parse().map_err(|error| invalid(&error))?;
            Target::Web(Box::new(WebFile::new(
                remembered(&self.hosts, &url, new_host),
                parsed,
            )))
        } else if url.key.is_empty() || url.key.ends_with('/') {
            return Err(Fault::new(
                FaultKind::Unsupported,
                "not an HDF5 file: it is a folder",
            ));
        } else {
            Target::Object {
                bucket: self.bucket(&url)?,
                base: url.with_key(""),
                key: url.key.to_owned(),
            }
        };
        Ok(Arc::new(RemoteFile::open(target)?))
    }
}

fn remembered<T: Clone>(known: &BySite<T>, url: &Url<'_>, make: impl FnOnce() -> T) -> T {
    let mut known = lock(known);
    known
        .entry((url.scheme, url.site.to_owned()))
        .or_insert_with(make)
        .clone()
}
