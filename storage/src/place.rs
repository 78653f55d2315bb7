//! Finding out what a path leads to, where that is not simply a file: a store, or something in a zip.

use std::path::Path;
use std::sync::{Arc, Mutex};

use h5q_core::Fault;
use h5q_core::backend::{Handoff, Source};

use crate::archive::Zip;
use crate::disk_keys::DiskKeys;
use crate::keys::OpenedStore;
use crate::locking::lock;
use crate::os;
use crate::signature::{Format, ZIP};
use crate::source::ByteSource;
use crate::storage::Storage;
use crate::url::is_url;

#[derive(Clone)]
pub(crate) enum Place {
    File(Arc<dyn ByteSource>),
    /// The name of a member or a folder, without a last slash. It is empty for the zip's top.
    InZip(Arc<Zip>, String),
    Store(OpenedStore),
}

/// What a listing has found at a path, as a source's [`Handoff`].
pub(crate) struct Found(Mutex<Option<Result<Place, Fault>>>);

impl Found {
    pub(crate) fn handoff(place: Result<Place, Fault>) -> Handoff {
        Handoff::new(Self(Mutex::new(Some(place))))
    }

    /// A file is given away, or its buffers would live as long as the source. So is a fault, which may not recur.
    fn take(source: &Source) -> Option<Result<Place, Fault>> {
        let mut place = lock(&source.handoff.get::<Self>()?.0);
        match &*place {
            Some(Ok(Place::InZip(..) | Place::Store(_))) => place.clone(),
            _ => place.take(),
        }
    }
}

impl Storage {
    pub(crate) fn locate(&self, source: &Source) -> Result<Place, Fault> {
        if let Some(found) = Found::take(source) {
            return found;
        }
        #[cfg(feature = "remote")]
        if crate::url::is_url(&source.file) {
            return self.locate_url(source);
        }
        self.open_as_it_lies(source)
            .map(Place::File)
            .or_else(|fault| {
                let store = || Some(Ok(Place::Store(self.store_on_disk(&source.file)?)));
                store()
                    .or_else(|| self.in_zip_on_disk(&source.file))
                    .unwrap_or(Err(fault))
            })
    }

    pub(crate) fn open_zip(&self, file: Arc<dyn ByteSource>) -> Result<Arc<Zip>, Fault> {
        self.recent_zips.open(file, self.options.unpack_limit())
    }

    /// The keys of the folder that has this path and identity.
    pub(crate) fn disk_keys(&self, folder: &Path, identity: u128) -> DiskKeys {
        DiskKeys {
            root: folder.to_owned(),
            identity,
            counters: Arc::clone(&self.counters),
        }
    }

    /// The store in a folder, if that has a mark.
    pub(crate) fn store_on_disk(&self, folder: &Path) -> Option<OpenedStore> {
        let has_file = |mark: &str| folder.join(mark).symlink_metadata().is_ok();
        let format = self.store_formats.marked(has_file)?;
        let keys = Arc::new(self.disk_keys(folder, os::identity(&folder.metadata().ok()?)));
        Some(OpenedStore { keys, format })
    }

    /// `None` unless the last part of the path that exists is a zip.
    fn in_zip_on_disk(&self, path: &Path) -> Option<Result<Place, Fault>> {
        let outer = path.ancestors().find(|outer| outer.exists());
        let outer = outer.filter(|outer| outer.is_file() && !is_url(path))?;
        let parts = path.strip_prefix(outer).ok()?.iter();
        let name: Vec<_> = parts.map(|part| part.to_string_lossy()).collect();
        self.in_zip(self.open_local(outer).ok()?, name.join("/"))
    }

    /// `None` unless the file is a zip.
    pub(crate) fn in_zip(
        &self,
        file: Arc<dyn ByteSource>,
        name: String,
    ) -> Option<Result<Place, Fault>> {
        let is_zip = Format::of(&*file).ok()? == Format::Foreign(ZIP);
        is_zip.then(|| Ok(Place::InZip(self.open_zip(file)?, name)))
    }
}

#[cfg(feature = "remote")]
mod at_url {
    use h5q_core::FaultKind;
    use h5q_core::backend::Secret;
    use percent_encoding::percent_decode_str;

    use super::*;
    use crate::keys::KeyStore;
    use crate::remote::is_forbidden;
    use crate::url::{Url, has_data_extension, is_named_like_store, is_web_url, split_query};

    /// A mark can hold the consolidated metadata of its whole store.
    const MOST_MARK_BYTES: u64 = 256 << 20;

    fn address_of(source: &Source) -> &str {
        let public = source.file.to_str().unwrap_or_default();
        source.secret.as_ref().map_or(public, Secret::reveal)
    }

    impl Storage {
        pub(super) fn locate_url(&self, source: &Source) -> Result<Place, Fault> {
            let address = address_of(source);
            if is_named_like_store(address)
                && let Some(store) = self.store_at_url(address)
            {
                return Ok(Place::Store(store));
            }
            self.place_after(address, self.remote().open(address))
        }

        /// Requests the start of each source's file in parallel, and hands the outcome to whoever opens the source next.
        pub(crate) fn request_heads(&self, sources: &mut [&mut Source]) {
            let addresses: Vec<_> = sources.iter().map(|source| address_of(source)).collect();
            let files = self.remote().open_many(&addresses);
            for (source, file) in sources.iter_mut().zip(files) {
                source.handoff = Found::handoff(self.place_after(address_of(source), file));
            }
        }

        /// What a URL leads to, given what came of opening it as a file.
        fn place_after(
            &self,
            address: &str,
            file: Result<Arc<dyn ByteSource>, Fault>,
        ) -> Result<Place, Fault> {
            file.map(Place::File).or_else(|fault| {
                // A server answers for a folder with "not found", "forbidden" or a web page.
                if !matches!(fault.kind(), FaultKind::NotFound | FaultKind::Unsupported)
                    && !is_forbidden(&fault)
                {
                    return Err(fault);
                }
                let may_be_store =
                    !has_data_extension(split_query(address).0) && !is_named_like_store(address);
                let store = || {
                    Some(Ok(Place::Store(
                        may_be_store.then(|| self.store_at_url(address))??,
                    )))
                };
                let is_absent = fault.kind() == FaultKind::NotFound;
                self.in_zip_at_url(address, is_absent)
                    .or_else(store)
                    .unwrap_or(Err(fault))
            })
        }

        fn store_at_url(&self, address: &str) -> Option<OpenedStore> {
            self.marked_store(Arc::new(
                self.remote().keys(address, &self.store_formats).ok()?,
            ))
        }

        /// Asks for each format's marks in turn.
        pub(crate) fn marked_store(&self, keys: Arc<dyn KeyStore>) -> Option<OpenedStore> {
            // Some servers send a web page for whatever they do not have.
            let is_mark = |bytes: Vec<u8>| !bytes.trim_ascii_start().starts_with(b"<");
            let has_file = |mark: &str| {
                keys.get(mark, MOST_MARK_BYTES)
                    .is_ok_and(|found| found.is_some_and(is_mark))
            };
            let format = self.store_formats.marked(has_file)?;
            Some(OpenedStore { keys, format })
        }

        /// Looks for a zip among the URLs above one. Unless that one `is_absent`, only those named like a file are tried.
        fn in_zip_at_url(&self, address: &str, is_absent: bool) -> Option<Result<Place, Fault>> {
            let (path, query) = split_query(address);
            let key_start = path.len() - Url::parse(path)?.key.len();
            let ends = path
                .match_indices('/')
                .map(|(end, _)| end)
                .filter(|&end| end > key_start);
            let is_named_like_file =
                |&end: &usize| path[..end].ends_with(".zip") || has_data_extension(&path[..end]);
            let (likely, others): (Vec<_>, Vec<_>) = ends.partition(is_named_like_file);
            // A web service can send a zip under any name, such as `download`.
            let is_web = is_web_url(address.as_ref());
            let tried = if likely.is_empty() && is_absent && is_web {
                others
            } else {
                likely
            };
            for end in tried.into_iter().rev() {
                let file = match self.remote().open(&format!("{}{query}", &path[..end])) {
                    Err(fault) if fault.kind() == FaultKind::NotFound => continue,
                    opened => opened.ok()?,
                };
                let name = path[end..].trim_matches('/');
                let name = if is_web {
                    percent_decode_str(name).decode_utf8_lossy()
                } else {
                    name.into()
                };
                return self.in_zip(file, name.into_owned());
            }
            None
        }
    }
}
