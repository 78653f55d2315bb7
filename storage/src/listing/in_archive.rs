//! Listing a path that is no folder. It may be a zip, something in a zip, or a store on a web server.

use std::path::Path;
use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::{Handoff, Secret, Source, Stamp};
use rustc_hash::FxHashMap;

use super::entry::{Content, Entry, Item, Listed, Listing, Request};
use super::in_store;
use crate::archive::Zip;
use crate::keys::{StoreFormats, looks_like_chunk, split_key};
use crate::os;
use crate::passed_over::is_document;
use crate::place::{Found, Place};
use crate::signature::{Format, GZIP, ZIP, guess};
use crate::url::{is_url, joined};

/// The most parts that a chunk's key has: `c`, and one for each axis.
const MOST_CHUNK_KEY_PARTS: usize = 33;

/// `stamp` is that of the path itself, if it is a file.
pub(super) fn list(source: &Source, stamp: Option<Stamp>, request: &Request) -> Listed {
    let storage = &request.storage;
    let is_remote = is_url(&source.file);
    // A file on a disk is not handed over open, since whoever collects the sources would run out of descriptors.
    let as_file = |place, stamp| {
        let handoff = if is_remote {
            Found::handoff(place)
        } else {
            Handoff::default()
        };
        Listed::File(Item {
            stamp,
            handoff,
            secret: None,
        })
    };
    let file = match storage.locate(source) {
        Ok(Place::File(file)) => file,
        Ok(Place::Store(store)) => return Listed::Folder(in_store::of_store(store, request)),
        Ok(Place::InZip(zip, name)) => {
            let stamp = request
                .wants_stamps
                .then(|| stamp_of(zip.file.path(), request));
            return Members {
                zip,
                source,
                stamp: stamp.flatten(),
                request,
            }
            .list(&name);
        }
        Err(fault) => return as_file(Err(fault), stamp),
    };
    let is_packed = file
        .head(4)
        .is_ok_and(|head| matches!(guess(&head), ZIP | GZIP));
    match is_packed.then(|| Format::of(&*file)) {
        Some(Ok(Format::Foreign(ZIP))) if !(source.discovered && is_document(&source.file)) => {
            match storage.open_zip(file) {
                Ok(zip) => Members {
                    zip,
                    source,
                    stamp,
                    request,
                }
                .list(""),
                Err(fault) => fault.into(),
            }
        }
        Some(Ok(Format::Foreign(GZIP))) => as_file(Ok(Place::File(file)), stamp.map(unpacked)),
        _ => as_file(Ok(Place::File(file)), stamp),
    }
}

/// The stamp of an archive's content. An index must not take it for that of the same archive when it is passed over.
fn unpacked(stamp: Stamp) -> Stamp {
    Stamp {
        version: !stamp.version,
        ..stamp
    }
}

#[cfg_attr(not(feature = "remote"), expect(unused_variables))]
fn stamp_of(file: &Path, request: &Request) -> Option<Stamp> {
    #[cfg(feature = "remote")]
    if let Some(url) = crate::url::Url::of(file) {
        let bucket = url
            .scheme
            .is_bucket()
            .then(|| request.storage.remote().bucket(&url))?;
        return bucket.ok()?.stamp(url.key);
    }
    os::stamp_of(file)
}

/// Lists what a source names in a zip. Each member has the zip's stamp.
struct Members<'a> {
    zip: Arc<Zip>,
    source: &'a Source,
    stamp: Option<Stamp>,
    request: &'a Request,
}

impl Members<'_> {
    fn list(&self, name: &str) -> Listed {
        let formats = &self.request.storage.store_formats;
        let folder = if name.is_empty() {
            String::new()
        } else {
            format!("{name}/")
        };
        let is_absent = !name.is_empty() && self.zip.names_in(&folder).next().is_none();
        if self.zip.has(name) || is_absent {
            let mut item = self.item(name);
            item.stamp.take_if(|_| is_absent);
            return Listed::File(item);
        }
        let own_store = match name {
            "" => self.zip.own_store_folder(formats),
            _ => Some(folder.clone()),
        };
        let mut listing = Listing::default();
        for found in files_and_stores(&self.zip, &folder, formats) {
            if Some(found) == own_store.as_deref() {
                listing.store = Some(Box::new(self.item(name)));
            } else {
                listing
                    .entries
                    .extend(self.entry(found.trim_end_matches('/'), folder.len()));
            }
        }
        Listed::Folder(listing)
    }

    fn item(&self, name: &str) -> Item {
        let is_remote = self.zip.file.site().is_some();
        let place = || Ok::<_, Fault>(Place::InZip(Arc::clone(&self.zip), name.to_owned()));
        Item {
            stamp: self.stamp.map(unpacked),
            handoff: if is_remote {
                Found::handoff(place())
            } else {
                Handoff::default()
            },
            secret: None,
        }
    }

    /// The entry for a member or a store, unless the globs leave it out. The first `skipped` bytes of its name are the source's.
    fn entry(&self, name: &str, skipped: usize) -> Option<Entry> {
        let below = &name[skipped..];
        let path = joined(&self.source.file, below);
        let globs = &self.request.globs;
        let mut on_the_way = path.ancestors().take(below.split('/').count());
        if !globs.patterns().is_empty()
            && (on_the_way.any(|step| globs.excludes(step)) || !globs.includes(&path))
        {
            log::debug!("passing over {}: the globs leave it out", path.display());
            return None;
        }
        let with_name = |secret: &Secret| {
            Secret::new(&joined(secret.reveal().as_ref(), below).to_string_lossy())
        };
        let item = Item {
            secret: self.source.secret.as_ref().map(with_name),
            ..self.item(name)
        };
        Some(Entry {
            path,
            content: Content::InZip(Box::new(item)),
        })
    }
}

/// The members below a folder that are files to search, and the folders that are stores, in search order.
fn files_and_stores<'z>(zip: &'z Zip, folder: &str, formats: &StoreFormats) -> Vec<&'z str> {
    let mut marked = FxHashMap::default();
    for name in zip
        .names_in(folder)
        .filter(|name| formats.is_metadata(name))
    {
        let (holder, _) = split_key(name);
        let format = formats.marked(|mark| zip.has(&format!("{holder}{mark}")));
        marked.extend(format.map(|format| (holder, format.name())));
    }
    let parent = |folder: &'z str| Some(split_key(folder.strip_suffix('/')?).0);
    let is_store = |(folder, format): &(&&'z str, &&str)| {
        parent(folder).is_none_or(|parent| marked.get(parent) != Some(format))
    };
    let belongs_to_store = |name: &'z str| {
        let (holder, last) = split_key(name);
        let outward = |&(holder, _): &(&'z str, _)| Some(split_key(holder.strip_suffix('/')?));
        let parts = std::iter::successors(Some((holder, last)), outward).take(MOST_CHUNK_KEY_PARTS);
        let mut chunk_holders = parts.take_while(|(_, part)| looks_like_chunk(part));
        chunk_holders.any(|(holder, _)| marked.contains_key(holder))
            || formats.is_metadata(last) && marked.contains_key(holder)
    };
    let stores = marked.iter().filter(is_store).map(|(folder, _)| *folder);
    let files = zip.names_in(folder).filter(|name| !belongs_to_store(name));
    let mut found: Vec<_> = stores.chain(files).collect();
    found.sort_unstable_by(|left, right| left.split('/').cmp(right.split('/')));
    found
}
