//! The bitshuffle filter: blocks whose bits are transposed, each perhaps compressed.

use h5q_arrays::codec::Codec;
use h5q_arrays::codec::bitshuffle::transpose;

use super::framing::{corrupt, framed_block, framed_output, take};
use crate::Result;
use crate::model::dataset::Filter;
use crate::model::limits::zeroed;

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    let setting = |index: usize| {
        filter
            .settings
            .get(index)
            .map_or(0, |&setting| setting as usize)
    };
    let size = setting(2);
    let mut rest = &bytes[..];
    let codec = match setting(4) {
        0 => None,
        2 => Some(Codec::Lz4),
        3 => Some(Codec::Zstd),
        _ => return Err(corrupt()),
    };
    let (mut out, block_bytes) = match codec {
        Some(_) => framed_output(&mut rest, room)?,
        None => (zeroed(bytes.len())?, setting(3).saturating_mul(size)),
    };
    let block_elements = match block_bytes.checked_div(size).ok_or_else(corrupt)? {
        0 => (8192 / size / 8 * 8).max(128),
        given if given % 8 == 0 => given,
        _ => return Err(corrupt()),
    };
    // Elements go in eights; what is left over is stored as it is.
    let transposed = out.len() / (8 * size) * (8 * size);
    let (blocks, tail) = out.split_at_mut(transposed);
    let mut scratch = Vec::new();
    for block in blocks.chunks_mut(block_elements * size) {
        let planes = match codec {
            None => take(&mut rest, block.len())?,
            Some(codec) => {
                scratch.resize(block.len(), 0);
                codec.fill(framed_block(&mut rest)?, &mut scratch)?;
                &scratch
            }
        };
        transpose(planes, size, block);
    }
    tail.copy_from_slice(take(&mut rest, tail.len())?);
    Ok(out)
}
