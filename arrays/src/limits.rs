//! The bounds on what an array can make a reader allocate. `docs/limits.md` explains them to users.

use h5q_core::{Fault, FaultKind};
pub use h5q_storage::zeroed;

use crate::Result;

/// One attribute, or one block of elements, once decoded.
pub const MAX_DECODED_BYTES: u64 = 512 << 20;

/// One chunk with its filters undone.
pub const MAX_CHUNK_BYTES: u64 = 1 << 30;

/// `bytes`, if they are within `limit`.
///
/// # Errors
///
/// [`exceeded`], if they are not.
pub fn check(what: &str, bytes: u64, limit: u64) -> Result<usize> {
    if bytes <= limit {
        Ok(bytes as usize)
    } else {
        Err(exceeded(what, limit))
    }
}

/// The fault for something that is larger than `limit` bytes.
pub fn exceeded(what: &str, limit: u64) -> Fault {
    Fault::new(
        FaultKind::Limit,
        format_args!("{what} is larger than the limit of {} MiB", limit >> 20),
    )
}
