//! Undoing a bit shuffle: all lowest bits of the elements, then all second bits, and so on.

use super::shuffle;
use crate::number::little_endian;

/// From one plane for each bit of an element to a whole number of eights of elements.
pub fn transpose(bit_planes: &[u8], size: usize, out: &mut [u8]) {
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
#[multiversion::multiversion(targets("x86_64+avx2"))]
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
#[inline(always)]
fn transposed(mut words: [u64; 8]) -> [u64; 8] {
    swap_corners::<1, 1>(&mut words, 0x5555_5555_5555_5555);
    swap_corners::<2, 2>(&mut words, 0x3333_3333_3333_3333);
    swap_corners::<4, 4>(&mut words, 0x0f0f_0f0f_0f0f_0f0f);
    swap_corners::<1, 8>(&mut words, 0x00ff_00ff_00ff_00ff);
    swap_corners::<2, 16>(&mut words, 0x0000_ffff_0000_ffff);
    swap_corners::<4, 32>(&mut words, 0x0000_0000_ffff_ffff);
    words
}

#[inline(always)]
fn swap_corners<const ROWS: usize, const BITS: u32>(words: &mut [u64; 8], mask: u64) {
    for upper in 0..8 {
        if upper & ROWS == 0 {
            let swapped = (words[upper] >> BITS ^ words[upper + ROWS]) & mask;
            words[upper + ROWS] ^= swapped;
            words[upper] ^= swapped << BITS;
        }
    }
}
