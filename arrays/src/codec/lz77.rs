//! What LZ4 and BloscLZ share: long lengths, and repeats of earlier output.

/// A copy of a fixed length needs no call. What it writes too far is overwritten by the next one.
pub(super) const STRIDE: usize = 16;

/// A longer repeat is worth a call.
const MOST_STRIDES: usize = 8;

/// A length whose field holds its `greatest` goes on in the following bytes, up to the first that is not 255.
#[inline]
pub(super) fn length(field: usize, greatest: usize, stored: &mut &[u8]) -> Option<usize> {
    let mut length = field;
    let mut goes_on = field == greatest;
    while goes_on {
        let more = *stored.split_off_first()?;
        length += usize::from(more);
        goes_on = more == u8::MAX;
    }
    Some(length)
}

/// Fills `length` bytes at `position` with the pattern that starts `distance` bytes earlier.
#[inline(always)]
pub(super) fn repeat(
    out: &mut [u8],
    mut position: usize,
    distance: usize,
    length: usize,
) -> Option<()> {
    let start = position.checked_sub(distance).filter(|_| distance > 0)?;
    let end = position
        .checked_add(length)
        .filter(|&end| end <= out.len())?;
    if length <= MOST_STRIDES * STRIDE && end + STRIDE <= out.len() {
        if distance >= STRIDE.min(length) {
            for offset in (0..length).step_by(STRIDE) {
                out.copy_within(start + offset..start + offset + STRIDE, position + offset);
            }
            return Some(());
        }
        if distance == 1 {
            let run = [out[start]; STRIDE];
            for offset in (position..end).step_by(STRIDE) {
                out[offset..offset + STRIDE].copy_from_slice(&run);
            }
            return Some(());
        }
    }
    if distance == 1 {
        let byte = out[start];
        out[position..end].fill(byte);
        return Some(());
    }
    // Each copy doubles the stretch that holds the pattern.
    while position < end {
        let count = (position - start).min(end - position);
        out.copy_within(start..start + count, position);
        position += count;
    }
    Some(())
}
