//! The bounds on what a file can make the readers allocate. `docs/limits.md` explains them to users.

pub(crate) use h5q_arrays::limits::{MAX_CHUNK_BYTES, MAX_DECODED_BYTES, check, zeroed};
use h5q_core::{Fault, FaultKind};

use crate::Result;

/// One stored attribute, dataset element or metadata structure.
pub(crate) const MAX_STRUCTURE_BYTES: u64 = 256 << 20;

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
