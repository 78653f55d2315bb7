//! Listing one folder on a local or mounted disk.

use std::io;
use std::path::Path;
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};

use super::entry::{Content, Entry, Folder, Item, Listed, Listing, Request, Role};
use super::globs::{EXCLUDED, NOT_INCLUDED};
use super::in_store::{self, Metadata};
use crate::os::{self, EntryType, OpenFolder};

const NO_FILE: &str = "it is a pipe, socket or device";

/// A folder with this many entries is asked whether it is an array, whose chunks need not be listed.
const MANY_ENTRIES: usize = 1000;

pub(super) fn list(folder: &Folder, request: &Request) -> Listed {
    let path = &folder.path;
    let is_root = matches!(folder.role, Role::Root(_));
    let latency = &request.storage.counters().latency;
    match latency.timed(|| OpenFolder::open(path)) {
        Ok(opened) => Listed::Folder(read(opened, folder, request)),
        Err(error)
            if is_root && (error.kind() == io::ErrorKind::NotADirectory || !path.is_dir()) =>
        {
            Listed::File(Item::stamped(
                request.wants_stamps.then(|| os::stamp_of(path)).flatten(),
            ))
        }
        Err(error) => Fault::from(error).into(),
    }
}

/// Reads all entries of an open folder, applies the globs, and sorts by name.
fn read(mut opened: OpenFolder, folder: &Folder, request: &Request) -> Listing {
    let storage = &request.storage;
    let (mut entries, mut metadata, mut count) = (Vec::new(), Metadata::default(), 0);
    let fault = loop {
        let (name, entry_type) = match opened.next_entry() {
            Ok(Some(next)) => next,
            Ok(None) => break None,
            Err(error) => break Some(error.into()),
        };
        storage.counters().entries_listed.add(1);
        count += 1;
        if count == MANY_ENTRIES
            && folder.role.in_store().is_none()
            && let Some(store) = storage
                .store_on_disk(&folder.path)
                .filter(in_store::holds_only_chunks)
        {
            let identity = Some(opened.identity);
            return Listing {
                identity,
                ..in_store::of_store(store, request)
            };
        }
        if entry_type != EntryType::Folder {
            metadata.note(name.as_os_str(), &storage.store_formats);
        }
        let path = folder.path.join(&name);
        let is_wanted = request.may_want(&path);
        let content = match entry_type {
            _ if request.globs.excludes(&path) => Err(EXCLUDED),
            EntryType::Folder => Ok(Content::Folder(Some(Role::subfolder(false)))),
            EntryType::File if !is_wanted => Err(NOT_INCLUDED),
            EntryType::File if !request.wants_stamps => Ok(Content::File(None)),
            EntryType::Other => Err(NO_FILE),
            _ => classify_by_stat(&opened, &name, entry_type, is_wanted),
        };
        match content {
            Ok(content) => entries.push(Entry { path, content }),
            Err(reason) => log::debug!("passing over {}: {reason}", path.display()),
        }
    };
    entries.sort_unstable_by(|left, right| left.path.as_os_str().cmp(right.path.as_os_str()));
    let mut listing = Listing {
        identity: Some(opened.identity),
        entries,
        fault,
        ..Listing::default()
    };
    let keys = || Arc::new(storage.disk_keys(&folder.path, opened.identity)) as _;
    in_store::apply(&mut listing, folder, &metadata, request, keys);
    listing
}

/// Calls `stat` for a symbolic link, an entry of unknown type, or a file whose stamp is needed.
/// The error is the reason to pass over the entry.
fn classify_by_stat(
    folder: &OpenFolder,
    name: &Path,
    listed_as: EntryType,
    is_wanted: bool,
) -> Result<Content, &'static str> {
    Ok(match folder.stat_entry(name) {
        Ok((EntryType::Folder, _)) => Content::Folder(Some(Role::subfolder(true))),
        _ if !is_wanted => return Err(NOT_INCLUDED),
        Ok((EntryType::File, stamp)) => Content::File(stamp),
        Ok(_) => return Err(NO_FILE),
        Err(_) if listed_as == EntryType::File => Content::File(None),
        Err(denied) if denied.kind() == io::ErrorKind::PermissionDenied => {
            Content::Unusable(denied.into())
        }
        Err(error) => Content::Unusable(Fault::new(
            FaultKind::Warning,
            format_args!("broken symbolic link: {error}"),
        )),
    })
}
