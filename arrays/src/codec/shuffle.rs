//! The shuffle filter: all first bytes of the elements, then all second bytes, and so on.

/// Puts the bytes of each element of `size` bytes back together. `out` is as long as `bytes`.
pub fn undo(bytes: &[u8], size: usize, out: &mut [u8]) {
    let count = bytes.len().checked_div(size).unwrap_or(0);
    let (planes, leftover) = bytes.split_at(count * size);
    let (elements, tail) = out.split_at_mut(count * size);
    tail.copy_from_slice(leftover);
    match size {
        _ if count == 0 => {}
        2 => interleave::<2>(planes, elements),
        4 => interleave::<4>(planes, elements),
        8 => interleave::<8>(planes, elements),
        _ => {
            for (position, plane) in planes.chunks_exact(count).enumerate() {
                elements[position..]
                    .iter_mut()
                    .step_by(size)
                    .zip(plane)
                    .for_each(|(to, from)| *to = *from);
            }
        }
    }
}

/// With the size known and each element built as one word, the compiler vectorises the loop.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn interleave<const SIZE: usize>(planes: &[u8], out: &mut [u8]) {
    let elements = out.as_chunks_mut::<SIZE>().0;
    let count = elements.len();
    let planes: [&[u8]; SIZE] =
        std::array::from_fn(|position| &planes[position * count..][..count]);
    for (index, element) in elements.iter_mut().enumerate() {
        let word = (0..SIZE).fold(0, |word, position| {
            word | u64::from(planes[position][index]) << (8 * position)
        });
        element.copy_from_slice(&word.to_le_bytes()[..SIZE]);
    }
}
