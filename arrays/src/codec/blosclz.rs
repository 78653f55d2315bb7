//! BloscLZ, which no crate offers in Rust: runs of literals, and copies of earlier output.

use super::lz77;

/// Returns how many bytes were written, or `None` if the data is corrupt.
pub(super) fn decompress(mut stored: &[u8], out: &mut [u8]) -> Option<usize> {
    const FAR: usize = 8191;
    let byte = |stored: &mut &[u8]| stored.split_off_first().map(|&byte| usize::from(byte));
    let mut control = Some(byte(&mut stored)? & 31);
    let mut written = 0;
    while let Some(token) = control {
        let mut length = token >> 5;
        if length == 0 {
            length = token + 1;
            out.get_mut(written..written + length)?
                .copy_from_slice(stored.split_off(..length)?);
        } else {
            length = lz77::length(length, 7, &mut stored)? + 2;
            let mut distance = (token & 31) << 8 | byte(&mut stored)?;
            if distance == FAR {
                distance += byte(&mut stored)? << 8 | byte(&mut stored)?;
            }
            lz77::repeat(out, written, distance + 1, length)?;
        }
        written += length;
        control = byte(&mut stored);
    }
    Some(written)
}
