//! LZ4's block format: literal bytes and repeats of earlier output, in turn.
//!
//! The crates for it repeat a short pattern byte by byte, and bit-shuffled detector frames are mostly such runs.

use super::lz77::{STRIDE, length, repeat};

const SHORTEST_REPEAT: usize = 4;
const GREATEST_HALF_TOKEN: usize = 15;

/// Decompresses into `out`, and returns the length. `None` if the block is faulty or does not fit.
pub(super) fn decompress(mut stored: &[u8], out: &mut [u8]) -> Option<usize> {
    let mut written = 0;
    loop {
        let token = usize::from(*stored.split_off_first()?);
        let literals = length(token >> 4, GREATEST_HALF_TOKEN, &mut stored)?;
        let room = out.get_mut(written..)?;
        match (
            stored.first_chunk::<STRIDE>(),
            room.first_chunk_mut::<STRIDE>(),
        ) {
            (Some(from), Some(to)) if literals <= STRIDE => *to = *from,
            _ => room
                .get_mut(..literals)?
                .copy_from_slice(stored.get(..literals)?),
        }
        written += literals;
        stored = &stored[literals..];
        if stored.is_empty() {
            return Some(written);
        }
        let distance = u16::from_le_bytes([*stored.split_off_first()?, *stored.split_off_first()?]);
        let repeated = length(token & 0xf, GREATEST_HALF_TOKEN, &mut stored)? + SHORTEST_REPEAT;
        repeat(out, written, distance.into(), repeated)?;
        written += repeated;
    }
}

#[cfg(test)]
mod tests {
    use super::decompress;

    #[test]
    fn blocks_of_another_encoder_come_back_and_cut_ones_do_not() {
        for period in [1, 2, 3, 15, 16, 17, 300] {
            let noise = |index: u32| (index.wrapping_mul(2_654_435_761) >> 24) as u8;
            let plain: Vec<u8> = (0..3000)
                .map(|index| {
                    noise(if index % 700 < 30 {
                        index
                    } else {
                        index % period
                    })
                })
                .collect();
            let stored = lz4_flex::block::compress(&plain);
            let mut out = vec![0; plain.len()];
            assert_eq!(decompress(&stored, &mut out), Some(plain.len()));
            assert_eq!(out, plain);
            assert_eq!(decompress(&stored, &mut out[1..]), None);
            assert!(
                (0..stored.len())
                    .all(|cut| decompress(&stored[..cut], &mut out) != Some(plain.len()))
            );
        }
    }
}
