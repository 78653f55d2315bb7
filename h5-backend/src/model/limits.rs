//! The bounds on what a file can make the readers allocate. `docs/limits.md` explains them to users.

use h5q_core::{Fault, FaultKind};
pub(crate) use h5q_storage::zeroed;

use crate::Result;

/// One stored attribute, dataset element or metadata structure.
pub(crate) const MAX_STRUCTURE_BYTES: u64 = 256 << 20;

/// One attribute, or one block of elements, once decoded.
pub(crate) const MAX_DECODED_BYTES: u64 = 512 << 20;

/// One chunk with its filters undone.
pub(crate) const MAX_CHUNK_BYTES: u64 = 1 << 30;

/// The written chunks of one dataset.
pub(crate) const MAX_CHUNKS: usize = 1 << 24;

/// Datatypes within datatypes.
pub(crate) const MAX_TYPE_NESTING: usize = 64;

/// The axes of a dataspace or array type; the format's own limit.
pub(crate) const MAX_RANK: usize = 32;

/// Virtual datasets within virtual datasets.
pub(crate) const MAX_VIRTUAL_NESTING: usize = 16;

/// The sources that are opened to find the shape of one virtual dataset.
pub(crate) const MAX_VIRTUAL_SOURCES: u64 = 100_000;

/// `bytes`, if they are within `limit`.
pub(crate) fn check(what: &str, bytes: u64, limit: u64) -> Result<usize> {
    if bytes <= limit {
        Ok(bytes as usize)
    } else {
        Err(exceeded(what, limit))
    }
}

pub(crate) fn exceeded(what: &str, limit: u64) -> Fault {
    Fault::new(
        FaultKind::Limit,
        format_args!("{what} is larger than the limit of {} MiB", limit >> 20),
    )
}

pub(crate) fn check_nesting(depth: usize) -> Result<()> {
    let too_deep = || {
        Fault::new(
            FaultKind::Limit,
            format_args!("the datatype nests deeper than the limit of {MAX_TYPE_NESTING}"),
        )
    };
    if depth <= MAX_TYPE_NESTING {
        Ok(())
    } else {
        Err(too_deep())
    }
}
