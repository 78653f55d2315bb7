//! LZF, which h5py ships: literal bytes and repeats of earlier output. The crate for it copies byte by byte.

use super::lz77::repeat;

/// A control byte below this announces that many literals, and one more.
const MOST_LITERALS: usize = 32;
const LONG_REPEAT: usize = 7;
const SHORTEST_REPEAT: usize = 2;

/// Decompresses into `out`, and returns the length. `None` if the data is faulty or does not fit.
pub(super) fn decompress(mut stored: &[u8], out: &mut [u8]) -> Option<usize> {
    let mut written = 0;
    while let Some(&control) = stored.split_off_first() {
        let control = usize::from(control);
        if control < MOST_LITERALS {
            let literals = control + 1;
            let room = out.get_mut(written..)?;
            // A copy of a fixed length needs no call. What it writes too far is overwritten by the next one.
            match (
                stored.first_chunk::<MOST_LITERALS>(),
                room.first_chunk_mut(),
            ) {
                (Some(from), Some(to)) => *to = *from,
                _ => room
                    .get_mut(..literals)?
                    .copy_from_slice(stored.get(..literals)?),
            }
            written += literals;
            stored = &stored[literals..];
            continue;
        }
        let mut length = control >> 5;
        if length == LONG_REPEAT {
            length += usize::from(*stored.split_off_first()?);
        }
        let distance = ((control & 0x1f) << 8 | usize::from(*stored.split_off_first()?)) + 1;
        repeat(out, written, distance, length + SHORTEST_REPEAT)?;
        written += length + SHORTEST_REPEAT;
    }
    Some(written)
}
