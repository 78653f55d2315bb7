//! Taking bytes off the front of a filter's output.

use crate::model::limits::zeroed;
use crate::{Result, damaged};

/// The header that the LZ4 and bitshuffle filters share: a buffer of the total size, and the block size.
pub(super) fn framed_output(bytes: &mut &[u8], room: usize) -> Result<(Vec<u8>, usize)> {
    let total = u64::from_be_bytes(take_array(bytes)?);
    let block_size = u32::from_be_bytes(take_array(bytes)?) as usize;
    if total <= room as u64 {
        Ok((zeroed(total as usize)?, block_size))
    } else {
        Err(corrupt())
    }
}

pub(super) fn framed_block<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let length = u32::from_be_bytes(take_array(bytes)?);
    take(bytes, length as usize)
}

pub(super) fn take<'a>(bytes: &mut &'a [u8], length: usize) -> Result<&'a [u8]> {
    bytes.split_off(..length).ok_or_else(corrupt)
}

pub(super) fn take_array<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    take(bytes, N)?.try_into().map_err(|_| corrupt())
}

pub(super) fn corrupt() -> h5q_core::Fault {
    damaged("the stored data is corrupt")
}
