//! Listing one folder on a local or mounted disk.

use std::io;
use std::path::Path;

use h5q_core::{Fault, FaultKind};

use super::entry::{Content, Entry, Folder, Listed, Listing, Request, Role};
use super::globs::{EXCLUDED, NOT_INCLUDED};
use crate::os::{self, EntryType, OpenFolder};

const NO_FILE: &str = "it is a pipe, socket or device";

pub(super) fn list(folder: &Folder, request: &Request) -> Listed {
    let path = &folder.path;
    let is_root = matches!(folder.role, Role::Root);
    let latency = &request.storage.counters().latency;
    match latency.timed(|| OpenFolder::open(path)) {
        Ok(opened) => Listed::Folder(read(opened, path, request)),
        Err(error)
            if is_root && (error.kind() == io::ErrorKind::NotADirectory || !path.is_dir()) =>
        {
            Listed::File(request.wants_stamps.then(|| os::stamp_of(path)).flatten())
        }
        Err(error) => Fault::from(error).into(),
    }
}

/// Reads all entries of an open folder, applies the globs, and sorts by name.
fn read(mut opened: OpenFolder, folder: &Path, request: &Request) -> Listing {
    let mut entries = Vec::new();
    let fault = loop {
        let (name, entry_type) = match opened.next_entry() {
            Ok(Some(next)) => next,
            Ok(None) => break None,
            Err(error) => break Some(error.into()),
        };
        request.storage.counters().entries_listed.add(1);
        let path = folder.join(&name);
        let is_wanted = request.globs.includes(&path);
        let content = match entry_type {
            _ if request.globs.excludes(&path) => Err(EXCLUDED),
            EntryType::Folder => Ok(Content::Folder(Some(Role::Subfolder))),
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
    Listing {
        identity: Some(opened.identity),
        entries,
        fault,
    }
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
        Ok((EntryType::Folder, _)) => Content::Folder(Some(Role::Linked)),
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
