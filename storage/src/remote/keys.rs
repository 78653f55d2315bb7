//! A store under a prefix of a bucket, or under a URL on a web server.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use futures_util::future::join_all;
use h5q_core::{Fault, FaultKind};
use http::header::ACCEPT_ENCODING;
use http::{HeaderMap, HeaderValue, StatusCode};
use tokio::sync::OnceCell;

use super::bucket::Depth;
use super::client::block_on;
use super::file::RemoteFile;
use super::page::{Page, endless_listing};
use super::target::Target;
use crate::keys::{KeyStore, KeyVisitor, StoreFormats, hashed_identity, too_long};
use crate::locking::lock;
use crate::source::{ByteSource, io_fault};

/// The bytes of metadata that all stores together keep.
const MOST_CACHED_BYTES: usize = 128 << 20;
static CACHED_BYTES: AtomicUsize = AtomicUsize::new(0);

type Cached = Arc<OnceCell<Option<Vec<u8>>>>;

pub(crate) struct RemoteKeys {
    root: Target,
    formats: StoreFormats,
    /// Both the listing and the search read the metadata, and one request serves the two.
    metadata: Mutex<HashMap<String, Cached>>,
    cached_bytes: AtomicUsize,
}

impl RemoteKeys {
    pub(super) fn new(root: Target, formats: StoreFormats) -> Self {
        Self {
            root,
            formats,
            metadata: Mutex::default(),
            cached_bytes: AtomicUsize::new(0),
        }
    }

    /// Records that a listing has shown a file of metadata to be absent.
    pub(crate) fn note_absent(&self, key: &str) {
        lock(&self.metadata).insert(key.to_owned(), Arc::new(OnceCell::from(None)));
    }

    async fn fetch(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault> {
        let target = self.root.below(key);
        let headers =
            HeaderMap::from_iter([(ACCEPT_ENCODING, HeaderValue::from_static("identity"))]);
        let attempt = async || {
            let reply = target.get(&headers).await?;
            let length = reply
                .header("content-length")
                .and_then(|text| text.parse().ok());
            if reply.status() != StatusCode::OK {
                return Err(
                    io_fault("the server sends a part where the whole was asked for").into(),
                );
            }
            if length > Some(limit) {
                return Err(too_long(limit).into());
            }
            reply.body(limit).await
        };
        unless_absent(target.host().retrier.run(attempt).await)
    }

    async fn fetch_or_recall(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault> {
        if !self.formats.is_metadata(key) || CACHED_BYTES.load(Relaxed) > MOST_CACHED_BYTES {
            return self.fetch(key, limit).await;
        }
        let cached = Arc::clone(lock(&self.metadata).entry(key.to_owned()).or_default());
        let fetch = async || {
            let value = self.fetch(key, limit).await?;
            let length = value.as_ref().map_or(0, Vec::len);
            self.cached_bytes.fetch_add(length, Relaxed);
            CACHED_BYTES.fetch_add(length, Relaxed);
            Ok(value)
        };
        cached.get_or_try_init(fetch).await.cloned()
    }

    /// Calls `visit` with each page of a folder's listing and the prefix of its keys, until `visit` returns false.
    pub(crate) fn for_each_page(
        &self,
        folder: &str,
        depth: Depth,
        mut visit: impl FnMut(Page, &str) -> bool,
    ) -> Result<(), Fault> {
        let Target::Object {
            bucket,
            key: prefix,
            ..
        } = self.root.below(folder)
        else {
            return Err(Fault::new(
                FaultKind::Unsupported,
                "a web server lists no folders",
            ));
        };
        let mut used_tokens = HashSet::new();
        let mut token = None;
        loop {
            let page = bucket.list(&prefix, depth, token.as_deref())?;
            token = page.next.clone();
            if !visit(page, &prefix) || token.is_none() {
                return Ok(());
            }
            if !used_tokens.insert(token.clone()) {
                return Err(endless_listing());
            }
        }
    }
}

impl Drop for RemoteKeys {
    fn drop(&mut self) {
        CACHED_BYTES.fetch_sub(*self.cached_bytes.get_mut(), Relaxed);
    }
}

fn unless_absent<T>(outcome: Result<T, Fault>) -> Result<Option<T>, Fault> {
    match outcome {
        Err(fault) if fault.kind() == FaultKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

impl KeyStore for RemoteKeys {
    fn get(&self, key: &str, limit: u64) -> Result<Option<Vec<u8>>, Fault> {
        block_on(self.fetch_or_recall(key, limit))?
    }

    fn get_many(&self, keys: &[String], limit: u64) -> Vec<Result<Option<Vec<u8>>, Fault>> {
        let all = join_all(keys.iter().map(|key| self.fetch_or_recall(key, limit)));
        block_on(all).unwrap_or_else(|fault| vec![Err(fault); keys.len()])
    }

    fn open(&self, key: &str) -> Result<Option<Arc<dyn ByteSource>>, Fault> {
        let file = unless_absent(RemoteFile::open(self.root.below(key)))?;
        Ok(file.map(|file| Arc::new(file) as _))
    }

    fn subfolders(&self, folder: &str) -> Result<Vec<String>, Fault> {
        let mut names = Vec::new();
        self.for_each_page(folder, Depth::OneLevel, |page, prefix| {
            let name =
                |below: &String| Some(below.strip_prefix(prefix)?.strip_suffix('/')?.to_owned());
            names.extend(page.prefixes.iter().filter_map(name));
            true
        })?;
        Ok(names)
    }

    fn walk(&self, folder: &str, visit: &mut KeyVisitor<'_>) -> Result<(), Fault> {
        self.for_each_page(folder, Depth::Any, |page, prefix| {
            page.objects.iter().all(|object| {
                let key = object.key.strip_prefix(prefix);
                key.is_none_or(|key| visit(key, object.stamp).is_continue())
            })
        })
    }

    fn identity(&self) -> u128 {
        hashed_identity(1, self.root.below("").whole_url())
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn trusts_consolidated(&self) -> bool {
        self.root.host().session.config.trusts_consolidated()
    }
}
