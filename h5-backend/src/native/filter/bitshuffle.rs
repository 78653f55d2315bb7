//! The bitshuffle filter: blocks whose bits are transposed, each perhaps compressed.

use super::codec::Codec;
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

/// From one plane for each bit of an element to a whole number of eights of elements.
pub(super) fn transpose(planes: &[u8], size: usize, out: &mut [u8]) {
    let plane_length = out.len() / size / 8;
    for (column, eight) in out.chunks_exact_mut(8 * size).enumerate() {
        for position in 0..size {
            let mut square = u64::from_le_bytes(std::array::from_fn(|bit| {
                planes[(position * 8 + bit) * plane_length + column]
            }));
            // An 8 x 8 matrix of bits is transposed by swapping ever larger corners.
            for (shift, mask) in [
                (7, 0x00aa_00aa_00aa_00aa),
                (14, 0x0000_cccc_0000_cccc),
                (28, 0x0000_0000_f0f0_f0f0),
            ] {
                let swapped = (square ^ square >> shift) & mask;
                square ^= swapped ^ swapped << shift;
            }
            for (element, byte) in square.to_le_bytes().into_iter().enumerate() {
                eight[element * size + position] = byte;
            }
        }
    }
}
