//! The bitshuffle filter: blocks whose bits are transposed, each perhaps compressed.

use super::codec::Codec;
use super::framing::{corrupt, framed_block, framed_output, take};
use super::shuffle;
use crate::Result;
use crate::model::dataset::Filter;
use crate::model::limits::zeroed;
use crate::model::number::little_endian;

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
pub(super) fn transpose(bit_planes: &[u8], size: usize, out: &mut [u8]) {
    let count = out.len() / size;
    if count == 0 {
        return;
    }
    let mut byte_planes = vec![0; out.len()];
    for (bits, bytes) in bit_planes
        .chunks_exact(count)
        .zip(byte_planes.chunks_exact_mut(count))
    {
        // The upper bytes of small counts are all zero.
        if bits.iter().fold(0, |any, byte| any | byte) != 0 {
            join_bits(bits, bytes);
        }
    }
    shuffle::undo(&byte_planes, size, out);
}

/// From eight planes of bits to one of bytes, 64 elements at a time.
fn join_bits(bit_planes: &[u8], out: &mut [u8]) {
    let plane_length = out.len() / 8;
    let planes: [_; 8] = std::array::from_fn(|bit| {
        bit_planes[bit * plane_length..][..plane_length].as_chunks::<8>()
    });
    let (whole, rest) = out.as_chunks_mut::<64>();
    for (column, bytes) in whole.iter_mut().enumerate() {
        let words = transposed(planes.map(|(words, _)| u64::from_le_bytes(words[column])));
        bytes.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }
    let words = transposed(planes.map(|(_, rest)| little_endian(rest) as u64));
    rest.copy_from_slice(&words.map(u64::to_le_bytes).as_flattened()[..rest.len()]);
}

/// Word `n` has bit `n` of 64 elements, and the result has those elements, eight to a word.
///
/// A square matrix is transposed by swapping ever larger corners: first those of bits, then those of bytes.
#[inline]
fn transposed(mut words: [u64; 8]) -> [u64; 8] {
    swap_corners::<1, 1>(&mut words, 0x5555_5555_5555_5555);
    swap_corners::<2, 2>(&mut words, 0x3333_3333_3333_3333);
    swap_corners::<4, 4>(&mut words, 0x0f0f_0f0f_0f0f_0f0f);
    swap_corners::<1, 8>(&mut words, 0x00ff_00ff_00ff_00ff);
    swap_corners::<2, 16>(&mut words, 0x0000_ffff_0000_ffff);
    swap_corners::<4, 32>(&mut words, 0x0000_0000_ffff_ffff);
    words
}

#[inline]
fn swap_corners<const ROWS: usize, const BITS: u32>(words: &mut [u64; 8], mask: u64) {
    for upper in 0..8 {
        if upper & ROWS == 0 {
            let swapped = (words[upper] >> BITS ^ words[upper + ROWS]) & mask;
            words[upper + ROWS] ^= swapped;
            words[upper] ^= swapped << BITS;
        }
    }
}
