//! Listing a prefix of a bucket as if it were a folder.
//!
//! The keys at all depths are listed page by page, so the requests follow the number of keys, however many folders they
//! lie in. Each page needs the token of the one before. A prefix of large subfolders is therefore split, and the
//! subfolders are listed in parallel.
//!
//! A store can have millions of chunks. At the first sign of one, its prefix is listed again level by level, so that
//! the folders of chunks can be left out.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use h5q_core::backend::Stamp;
use h5q_core::{Fault, FaultKind};

use super::entry::{
    Content, Entry, Folder, Item, Listed, Listing, Progress, Request, Role, is_delivered,
};
use super::globs::{EXCLUDED, NOT_INCLUDED};
use super::in_store::{self, Metadata};
use crate::keys::{OpenedStore, looks_like_chunk, split_key};
use crate::remote::{Bucket, Depth, Page, endless_listing, with_hint};
use crate::url::{Url, has_data_extension, is_named_like_store};

/// A subfolder is large if this many of its size fill a page.
const LARGE_FOLDERS_PER_PAGE: usize = 4;
/// This many subfolders are worth a request each, even if most turn out to be small.
const FEW_FOLDERS: usize = 16;

/// Lists the first or the next page of a prefix. A root without a last slash may turn out to be an object.
pub(super) fn list(folder: &mut Folder, url: &Url<'_>, request: &Request) -> Listed {
    // This also switches to waiting mode, which a list of web URLs needs too.
    let remote = request.storage.remote();
    if !url.scheme.is_bucket() {
        return Listed::File(Item::default());
    }
    let bucket = match remote.bucket(url) {
        Ok(bucket) => bucket,
        Err(fault) => return fault.into(),
    };
    let is_root = matches!(folder.role, Role::Root(_));
    let progress = match &mut folder.role {
        Role::NextPage(progress) => Some(std::mem::take(progress)),
        _ => None,
    };
    let is_whole_prefix = is_root && (url.key.is_empty() || url.key.ends_with('/'));
    let may_be_file = is_root && !is_whole_prefix;
    let as_file = || {
        let stamp = request.wants_stamps.then(|| bucket.stamp(url.key));
        Listed::File(Item::stamped(stamp.flatten()))
    };
    // Asking first whether each of a list of files is a prefix would double the requests.
    if may_be_file && has_data_extension(url.key) {
        return as_file();
    }
    let prefix = match &progress {
        Some(progress) => progress.prefix.clone(),
        None if is_whole_prefix => url.key.to_owned(),
        None => format!("{}/", url.key),
    };
    let lister = Lister {
        bucket: &bucket,
        folder,
        url,
        prefix: &prefix,
        request,
    };
    if let Some(progress) = progress {
        let page = bucket.list(&prefix, Depth::Any, progress.token.as_deref());
        return Listed::Folder(lister.stream(page, progress));
    }
    let seems_store = folder.role.in_store().is_some() || is_named_like_store(url.key);
    if seems_store && !request.storage.store_formats.0.is_empty() {
        let listing = lister.level();
        if !is_root || listing.store.is_some() {
            return Listed::Folder(listing);
        }
    }
    match bucket.list(&prefix, Depth::Any, None) {
        Ok(page) if !page.is_empty() || !is_root || prefix.is_empty() => {
            Listed::Folder(lister.start(page))
        }
        Ok(_) if may_be_file => as_file(),
        Ok(_) => with_hint(
            Fault::new(FaultKind::NotFound, "no object has this prefix"),
            url,
        )
        .into(),
        // A bucket may let anyone read its objects, and nobody list them.
        Err(_) if may_be_file && bucket.can_read(url.key) => as_file(),
        Err(fault) => fault.into(),
    }
}

/// Turns the pages of one prefix into listings.
struct Lister<'a> {
    bucket: &'a Bucket,
    folder: &'a Folder,
    url: &'a Url<'a>,
    prefix: &'a str,
    request: &'a Request,
}

impl Lister<'_> {
    fn start(&self, first: Page) -> Listing {
        if self.shows_store(&first) {
            return self.level();
        }
        match self.level_worth_splitting(&first) {
            Some(level) if self.shows_store(&level) => self.level(),
            Some(level) => self.split(level),
            None => self.stream(
                Ok(first),
                Box::new(Progress {
                    prefix: self.prefix.to_owned(),
                    ..Progress::default()
                }),
            ),
        }
    }

    /// Whether a page has a store's metadata, or what may be its chunks. Zarr 3 lists `tas/c/0` before `tas/zarr.json`.
    fn shows_store(&self, page: &Page) -> bool {
        let formats = &self.request.storage.store_formats;
        let is_sign = |key: &str| {
            formats.is_metadata(key) || page.next.is_some() && looks_like_chunk(split_key(key).1)
        };
        !formats.0.is_empty() && page.objects.iter().any(|object| is_sign(&object.key))
    }

    /// Lists all that is directly in the prefix, which may be a store or a part of one.
    fn level(&self) -> Listing {
        let storage = &self.request.storage;
        let formats = &storage.store_formats;
        let keys = match storage
            .remote()
            .keys(&self.url.with_key(self.prefix), formats)
        {
            Ok(keys) => Arc::new(keys),
            Err(fault) => {
                return Listing {
                    fault: Some(fault),
                    ..Listing::default()
                };
            }
        };
        let mut level = Page::default();
        let mut array: Option<OpenedStore> = None;
        let listed = keys.for_each_page("", Depth::OneLevel, |page, _| {
            if level.is_empty() && page.next.is_some() && self.folder.role.in_store().is_none() {
                array = storage
                    .marked_store(Arc::clone(&keys) as _)
                    .filter(in_store::holds_only_chunks);
            }
            level.objects.extend(page.objects);
            level.prefixes.extend(page.prefixes);
            array.is_none()
        });
        if let Some(array) = array {
            return in_store::of_store(array, self.request);
        }
        let mut metadata = Metadata::default();
        for name in level
            .objects
            .iter()
            .filter_map(|object| object.key.strip_prefix(self.prefix))
        {
            metadata.note(name.as_ref(), formats);
        }
        let absent = formats
            .metadata_files()
            .filter(|name| listed.is_ok() && !metadata.has(name));
        absent.for_each(|name| keys.note_absent(name));
        let mut listing = Listing {
            fault: listed.err(),
            ..self.split(level)
        };
        in_store::apply(&mut listing, self.folder, &metadata, self.request, || keys);
        listing
    }

    /// The files and subfolders directly in the prefix, if the subfolders seem to be large. `first` is the first page of keys.
    fn level_worth_splitting(&self, first: &Page) -> Option<Page> {
        first.next.as_ref()?;
        let names = first
            .objects
            .iter()
            .filter_map(|object| object.key.strip_prefix(self.prefix)?.split('/').next());
        let is_in_subfolder = first
            .objects
            .last()?
            .key
            .strip_prefix(self.prefix)?
            .contains('/');
        if !is_in_subfolder || names.collect::<HashSet<_>>().len() > LARGE_FOLDERS_PER_PAGE {
            return None;
        }
        let level = self.bucket.list(self.prefix, Depth::OneLevel, None).ok()?;
        // One large folder can come before many small ones, so the one in the middle must be large too.
        let is_middle_large = || {
            let middle =
                self.bucket
                    .list(&level.prefixes[level.prefixes.len() / 2], Depth::Any, None);
            middle.is_ok_and(|middle| {
                middle.objects.len() * LARGE_FOLDERS_PER_PAGE >= first.objects.len()
            })
        };
        let is_worth_it = level.next.is_none()
            && !level.prefixes.is_empty()
            && (level.prefixes.len() <= FEW_FOLDERS || is_middle_large());
        is_worth_it.then_some(level)
    }

    /// The entries of one whole level, in the order that they would have on a disk.
    fn split(&self, level: Page) -> Listing {
        log::debug!("listing the subfolders of {:?} in parallel", self.prefix);
        let files = level
            .objects
            .into_iter()
            .filter_map(|object| self.file(object.key.strip_prefix(self.prefix)?, object.stamp));
        let folders = level.prefixes.iter().filter_map(|folder| {
            let name = folder.strip_prefix(self.prefix)?.strip_suffix('/')?;
            self.entry(name, Content::Folder(Some(Role::subfolder(false))))
        });
        let mut entries: Vec<_> = files.chain(folders).collect();
        entries.sort_by(|left, right| left.path.as_os_str().cmp(right.path.as_os_str()));
        Listing {
            entries,
            ..Listing::default()
        }
    }

    /// The files that this page makes ready, and then an entry that stands for the next page.
    fn stream(&self, page: Result<Page, Fault>, mut progress: Box<Progress>) -> Listing {
        if page.as_ref().is_ok_and(|page| self.shows_store(page)) {
            let mut listing = self.level();
            if let Some(last) = &progress.last_path {
                listing.entries.retain(|entry| !is_delivered(entry, last));
            }
            listing.resumes_after = progress.last_path;
            return listing;
        }
        let mut fault = page.as_ref().err().cloned();
        let Page { objects, next, .. } = page.unwrap_or_default();
        for object in objects {
            if let Some(name) = object.key.strip_prefix(self.prefix) {
                progress.order.push(name.to_owned(), object.stamp);
            }
        }
        if next
            .as_ref()
            .is_some_and(|token| !progress.used_tokens.insert(token.clone()))
        {
            fault = Some(endless_listing());
        }
        progress.token = next.filter(|_| fault.is_none());
        let mut ready = progress.order.take_ready(progress.token.is_none());
        // All of `run-1.h5`, `run-2.h5`, ... would wait for a folder `run/`, so one request asks whether it exists.
        while ready.is_empty()
            && let Some(folder) = progress.order.awaited_folder()
            && progress.probed_folders.insert(folder.clone())
            && self
                .bucket
                .lacks_prefix(&format!("{}{folder}", self.prefix))
        {
            progress.order.note_empty(folder);
            ready = progress.order.take_ready(false);
        }
        let mut entries: Vec<_> = ready
            .into_iter()
            .filter_map(|(name, stamp)| self.file(&name, stamp))
            .collect();
        if let Some(last) = entries.last() {
            progress.last_path = Some(last.path.clone());
        }
        if progress.token.is_some() {
            entries.push(Entry {
                path: self.folder.path.clone(),
                content: Content::Folder(Some(Role::NextPage(progress))),
            });
        }
        Listing {
            entries,
            fault,
            ..Listing::default()
        }
    }

    /// The entry for a file, by its key without the prefix. A key that ends in a slash only marks a folder.
    fn file(&self, name: &str, stamp: Option<Stamp>) -> Option<Entry> {
        let is_marker = name.is_empty() || name.ends_with('/');
        (!is_marker).then(|| self.entry(name, Content::File(stamp)))?
    }

    /// The entry for a file or folder, unless the globs leave it out, or a folder above it.
    fn entry(&self, name: &str, content: Content) -> Option<Entry> {
        let path = self.url.with_key(&format!("{}{name}", self.prefix));
        let ends = name
            .match_indices('/')
            .map(|(at, _)| at)
            .chain([name.len()]);
        let mut on_the_way = ends.map(|end| Path::new(&path[..path.len() - name.len() + end]));
        let (globs, is_file) = (&self.request.globs, matches!(content, Content::File(_)));
        let reason = if on_the_way.any(|path| globs.excludes(path)) {
            EXCLUDED
        } else if is_file && !self.request.may_want(path.as_ref()) {
            NOT_INCLUDED
        } else {
            let path = path.into();
            return Some(Entry { path, content });
        };
        log::debug!("passing over {path}: {reason}");
        None
    }
}
