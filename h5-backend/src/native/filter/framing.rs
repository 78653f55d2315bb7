//! Taking bytes off the front of a filter's output.

pub(super) use h5q_arrays::codec::framing::{corrupt, take, take_array};

use crate::Result;
use crate::model::limits::zeroed;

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
