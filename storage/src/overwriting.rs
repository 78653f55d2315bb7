//! Recognising the data files that no output may replace.
//!
//! Only signatures count. A damaged file, or one part of a split file, cannot be opened but must still be protected.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::Fault;

use crate::disk::DiskFile;
use crate::signature::{BROKEN_HDF5, Format, GZIP, OLD_MATLAB, ZIP};
use crate::source::ByteSource;
use crate::storage::Storage;

/// Describes a data file, as in "an HDF5 file". Returns `None` if the file is in no format that h5q searches.
///
/// # Errors
///
/// Fails if the file cannot be opened or read, or is no regular file.
pub fn data_in(path: &Path) -> Result<Option<&'static str>, Fault> {
    Ok(match Format::of(&DiskFile::open(path, Arc::default())?)? {
        Format::Hdf5 { .. } | Format::Foreign(BROKEN_HDF5) => Some("an HDF5 file"),
        Format::NetCdf3 => Some("a netCDF file"),
        Format::Foreign(OLD_MATLAB) => Some("a MATLAB file"),
        Format::Foreign(ZIP) => Some("a zip archive"),
        Format::Foreign(GZIP) => Some("a gzip file"),
        Format::Foreign(_) => first_parts(path)
            .iter()
            .any(|first| is_first_part(first))
            .then_some("part of an HDF5 file"),
    })
}

impl Storage {
    /// The innermost store that a path lies in, and the name of its format. The path itself need not exist.
    pub fn store_around(&self, path: &Path) -> Option<(PathBuf, &'static str)> {
        // Through a symbolic link, a path can lie in one store by its spelling and in another on the disk.
        let spelt = std::path::absolute(path).ok()?;
        let real = spelt.parent().and_then(|folder| folder.canonicalize().ok());
        let spelt_folders = spelt
            .ancestors()
            .skip(1)
            .take_while(|folder| folder.file_name().is_some());
        let mut folders = real
            .iter()
            .flat_map(|real| real.ancestors())
            .chain(spelt_folders);
        folders
            .find_map(|folder| Some((folder.to_owned(), self.store_on_disk(folder)?.format.name())))
    }
}

/// The paths that the first part would have, if HDF5's family, multi or split driver wrote this file. Only the first
/// part has a signature. For `run-07.h5`, the candidates include `run-0.h5` and `run-00.h5`.
fn first_parts(path: &Path) -> Vec<PathBuf> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let mut names = Vec::new();
    // A family numbers its members from 0, with or without leading zeros.
    for (start, _) in name.match_indices(|character: char| character.is_ascii_digit()) {
        let (before, rest) = name.split_at(start);
        let after = rest.trim_start_matches(|character: char| character.is_ascii_digit());
        let zeros = "0".repeat(rest.len() - after.len());
        names.extend([
            format!("{before}0{after}"),
            format!("{before}{zeros}{after}"),
        ]);
    }
    // The multi and split drivers name their parts by a letter, and keep the superblock in `-s.h5` or `-m.h5`.
    if let Some((stem, "b.h5" | "g.h5" | "l.h5" | "o.h5" | "r.h5")) = name.rsplit_once('-') {
        names.extend([format!("{stem}-s.h5"), format!("{stem}-m.h5")]);
    }
    names
        .into_iter()
        .map(|name| path.with_file_name(name))
        .collect()
}

/// Whether this is an HDF5 file whose driver information, just after the superblock, names the family or multi driver.
fn is_first_part(path: &Path) -> bool {
    const SEARCHED_BYTES: u64 = 4096;
    let Ok(file) = DiskFile::open(path, Arc::default()) else {
        return false;
    };
    let Ok(Format::Hdf5 { base }) = Format::of(&file) else {
        return false;
    };
    let mut start = vec![0; SEARCHED_BYTES.min(file.length() - base) as usize];
    file.read_at(base, &mut start).is_ok()
        && start
            .windows(8)
            .any(|name| matches!(name, b"NCSAfami" | b"NCSAmult"))
}
