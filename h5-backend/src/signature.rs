//! Telling HDF5 by its signature, and guessing what other files are.

use std::fmt;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use crate::disk::ByteSource;
use crate::{Hdf5, Result};

const SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// A file that is not HDF5.
#[derive(Clone, Copy)]
pub(crate) enum Foreign {
    /// Data that a user may expect to be searched, and how to make it searchable.
    Data(&'static str, &'static str),
    Other(&'static str),
}

const KNOWN: &[(&[u8], Foreign)] = &[
    (b"CDF\x01", NETCDF_3),
    (b"CDF\x02", NETCDF_3),
    (b"CDF\x05", NETCDF_3),
    (b"\x0e\x03\x13\x01", Foreign::Data("HDF4", "convert it with h4toh5")),
    (b"version https://git-lfs", Foreign::Data("a Git LFS pointer", "fetch the content with git lfs pull")),
    (b"MATLAB 5.0", Foreign::Data("a MATLAB file before version 7.3", "save it with -v7.3")),
    (b"\x89HDF", Foreign::Data("HDF5 with a broken signature", "it may have been transferred as text")),
    (b"\x1f\x8b", Foreign::Other("gzip-compressed")),
    (b"PK\x03\x04", Foreign::Other("a zip archive")),
];
const NETCDF_3: Foreign = Foreign::Data("netCDF-3", "convert it with nccopy -k nc4");

/// Where the superblock starts: at 0, or after a user block at 512, 1024, 2048, ...
pub(crate) fn find(source: &dyn ByteSource, backend: &Hdf5) -> Result<Result<u64, Foreign>> {
    let read = |offset, buffer: &mut [u8]| {
        backend.shared.bytes_read.fetch_add(buffer.len() as u64, Relaxed);
        source.read_at(offset, buffer)
    };
    let mut head = [0; 64];
    let head = &mut head[..source.len().min(64) as usize];
    read(0, head)?;
    if head.starts_with(SIGNATURE) {
        return Ok(Ok(0));
    }
    for offset in (9..63).map(|power| 1 << power).take_while(|offset| offset + 8 <= source.len()) {
        let mut found = [0; 8];
        read(offset, &mut found)?;
        if found == *SIGNATURE {
            return Ok(Ok(offset));
        }
    }
    let guess = match &*head {
        [] => "empty",
        text if text.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace()) => "text",
        _ => "of an unknown format",
    };
    Ok(Err(KNOWN.iter().find(|(magic, _)| head.starts_with(magic)).map_or(Foreign::Other(guess), |it| it.1)))
}

impl Foreign {
    /// What to call the file if passing it over deserves a warning.
    pub(crate) fn unreadable_data(self, path: &Path) -> Option<&'static str> {
        let named_hdf5 = path.extension().is_some_and(|it| {
            ["h5", "hdf5", "nc", "nc4", "nxs", "nwb", "h5ad"].iter().any(|known| it == *known)
        });
        match self {
            Self::Data(format, _) => Some(format),
            Self::Other(_) => named_hdf5.then_some("named like HDF5 but without its signature"),
        }
    }
}

impl fmt::Display for Foreign {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Data(format, remedy) => write!(formatter, "it seems to be {format}; {remedy}"),
            Self::Other(guess) => write!(formatter, "it seems to be {guess}"),
        }
    }
}
