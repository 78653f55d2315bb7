//! Opening one plugin file.
#![allow(unsafe_code)]

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use abi_stable::library::AbiHeaderRef;
use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
use log::debug;

use super::private_copy::PrivateCopy;
use super::refusal::Refusal;
use crate::abi::Header;

/// What tells one state of a library file from the next.
#[derive(PartialEq)]
struct Stamp {
    path: PathBuf,
    inode: u64,
    size: u64,
    changed: (i64, i64),
}

/// Loads a library, and returns the header that it exports. A file that has changed since the last call is loaded anew.
///
/// abi_stable's `RootModule::load_from_file` is of no use here: it keeps one library for each module type.
pub(super) fn open(path: &Path) -> Result<&'static Header, Refusal> {
    /// No library is ever unloaded, so loading an unchanged one again would only take memory.
    static LOADED: Mutex<Vec<(Stamp, &'static Header)>> = Mutex::new(Vec::new());
    let path = path.canonicalize()?;
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(Refusal::NoRegularFile);
    }
    check_not_world_writable(&path, "file")?;
    path.parent()
        .map_or(Ok(()), |folder| check_not_world_writable(folder, "folder"))?;
    let stamp = Stamp {
        path,
        inode: metadata.ino(),
        size: metadata.len(),
        changed: (metadata.ctime(), metadata.ctime_nsec()),
    };
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, header)) = loaded.iter().find(|(known, _)| *known == stamp) {
        return Ok(header);
    }
    let header = header_of(load_copy(&stamp.path)?)?;
    loaded.push((stamp, header));
    Ok(header)
}

/// Loads a private copy of a library, or the file itself if no copy can be made.
///
/// The system maps a library, so `cp` over the loaded file would kill the process. It also knows a library by its
/// path, so loading the file again after a rebuild would give the old code.
fn load_copy(path: &Path) -> Result<Library, Refusal> {
    let bytes = fs::read(path)?;
    check_not_truncated(&bytes)?;
    // Some systems run no code from memory, and do not have /proc. A faulty library fails again below, with its reason.
    if let Some(copy) = PrivateCopy::in_memory(&bytes)
        && let Ok(library) = load(copy.path())
    {
        copy.keep_name_taken();
        return Ok(library);
    }
    match PrivateCopy::beside(path, &bytes) {
        Ok(copy) => load(copy.path()),
        Err(error) => {
            debug!("loading {path:?} in place, since no copy can be made beside it: {error}");
            load(path)
        }
    }
}

fn load(path: &Path) -> Result<Library, Refusal> {
    // SAFETY: running the library's initialisers is what the user asked for by installing it.
    // `RTLD_NOW` makes a missing symbol fail here, not in the middle of a search.
    let library = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) };
    let without_path = |message: String| message.replace(&format!("{}: ", path.display()), "");
    library.map_err(|error| Refusal::Unloadable(without_path(error.to_string())))
}

fn header_of(library: Library) -> Result<&'static Header, Refusal> {
    // SAFETY: only this crate's macro exports the symbol, and `upgrade` checks the magic bytes and
    // abi_stable's version before anything else of the header is read.
    let header = unsafe { library.get::<AbiHeaderRef>(b"H5Q_PLUGIN\0") }.map(|symbol| *symbol);
    // Unloading is never safe: the library may have left thread-local destructors behind.
    std::mem::forget(library);
    let header = header.map_err(|_| Refusal::NoPlugin)?;
    header.upgrade().map_err(|_| Refusal::ForeignHeader)
}

/// Refuses a file or folder that any user may write, since whoever can write a plugin can run code as this user.
pub(super) fn check_not_world_writable(path: &Path, what: &'static str) -> Result<(), Refusal> {
    match path.metadata()?.permissions().mode() & 0o002 {
        0 => Ok(()),
        _ => Err(Refusal::WritableByAll(what)),
    }
}

/// Refuses a 64-bit ELF file that ends before its section header table does.
///
/// The dynamic loader would map a half-copied library, and the process would die of a bus error.
fn check_not_truncated(library: &[u8]) -> Result<(), Refusal> {
    let Some(header) = library
        .get(..64)
        .filter(|header| header.starts_with(b"\x7fELF\x02\x01"))
    else {
        return Ok(());
    };
    let little_endian_at = |at: usize, bytes| {
        header[at..at + bytes]
            .iter()
            .rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
    };
    let table_offset = little_endian_at(40, 8);
    let entry_bytes = little_endian_at(58, 2);
    let entry_count = little_endian_at(60, 2);
    if (library.len() as u64) < table_offset.saturating_add(entry_bytes * entry_count) {
        return Err(Refusal::Truncated);
    }
    Ok(())
}
