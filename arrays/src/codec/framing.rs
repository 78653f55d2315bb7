//! Taking bytes off the front of a codec's output.

use crate::{Result, damaged};

/// Takes the next `length` bytes.
///
/// # Errors
///
/// [`corrupt`], if there are fewer.
#[inline]
pub fn take<'a>(bytes: &mut &'a [u8], length: usize) -> Result<&'a [u8]> {
    bytes.split_off(..length).ok_or_else(corrupt)
}

/// Takes the next `N` bytes.
///
/// # Errors
///
/// [`corrupt`], if there are fewer.
pub fn take_array<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    take(bytes, N)?.try_into().map_err(|_| corrupt())
}

/// The fault for bytes that cannot be decoded.
pub fn corrupt() -> h5q_core::Fault {
    damaged("the stored data is corrupt")
}
