//! Recognising the data files that no output may replace.
//!
//! Only signatures count. A file that is damaged, or only one part of a whole, cannot be opened, and is still data.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::Fault;

use crate::disk::DiskFile;
use crate::signature::{BROKEN_HDF5, Format};
use crate::source::ByteSource;

/// What sort of data the file is, such as "an HDF5 file"; `None` if it is none that h5q searches.
pub fn data_in(path: &Path) -> Result<Option<&'static str>, Fault> {
    Ok(match Format::of(&DiskFile::open(path, Arc::default())?)? {
        Format::Hdf5 { .. } | Format::Foreign(BROKEN_HDF5) => Some("an HDF5 file"),
        Format::NetCdf3 => Some("a netCDF file"),
        Format::Foreign(_) => first_parts(path)
            .iter()
            .any(|first| is_first_part(first))
            .then_some("part of an HDF5 file"),
    })
}

/// What the part with the signature would be called, if the family, multi or split driver wrote this file.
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
    // The others tell their parts apart by one letter.
    if let Some((stem, "b.h5" | "g.h5" | "l.h5" | "o.h5" | "r.h5")) = name.rsplit_once('-') {
        names.extend([format!("{stem}-s.h5"), format!("{stem}-m.h5")]);
    }
    names
        .into_iter()
        .map(|name| path.with_file_name(name))
        .collect()
}

/// Whether the file is HDF5 that names one of those drivers near its superblock.
fn is_first_part(path: &Path) -> bool {
    const REACH: u64 = 4096;
    let Ok(file) = DiskFile::open(path, Arc::default()) else {
        return false;
    };
    let Ok(Format::Hdf5 { base }) = Format::of(&file) else {
        return false;
    };
    let mut start = vec![0; REACH.min(file.length() - base) as usize];
    file.read_at(base, &mut start).is_ok()
        && start
            .windows(8)
            .any(|name| matches!(name, b"NCSAfami" | b"NCSAmult"))
}
