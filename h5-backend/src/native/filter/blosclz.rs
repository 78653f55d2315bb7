//! BloscLZ, which no crate offers in Rust: runs of literals, and copies of earlier output.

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
            let mut is_extended = length == 7;
            while is_extended {
                let more = byte(&mut stored)?;
                length += more;
                is_extended = more == 255;
            }
            length += 2;
            let mut distance = (token & 31) << 8 | byte(&mut stored)?;
            if distance == FAR {
                distance += byte(&mut stored)? << 8 | byte(&mut stored)?;
            }
            // The copy may overlap what it writes, so it goes byte by byte.
            let window = out.get_mut(written.checked_sub(distance + 1)?..written + length)?;
            (0..length).for_each(|at| window[at + distance + 1] = window[at]);
        }
        written += length;
        control = byte(&mut stored);
    }
    Some(written)
}
