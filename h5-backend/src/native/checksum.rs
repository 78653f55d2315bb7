//! The format's two checksums.

/// A fuzzer could never guess a checksum, and would not get to the code behind one.
pub(super) fn agree(computed: u32, stored: &[u8]) -> bool {
    computed.to_le_bytes() == stored || cfg!(fuzzing)
}

/// Bob Jenkins' lookup3 `hashlittle` with a seed of zero: the metadata checksum, and the hash of names.
pub(super) fn lookup3(bytes: &[u8]) -> u32 {
    lookup3_joined(&[], bytes)
}

/// The same, of whole rounds of twelve bytes followed by `bytes`.
pub(super) fn lookup3_joined(head: &[[u8; 12]], bytes: &[u8]) -> u32 {
    let mut state = [0xdead_beef_u32.wrapping_add((size_of_val(head) + bytes.len()) as u32); 3];
    if bytes.is_empty() {
        return state[2];
    }
    let absorb = |state: &mut [u32; 3], block: &[u8; 12]| {
        for (word, bytes) in state.iter_mut().zip(block.as_chunks().0) {
            *word = word.wrapping_add(u32::from_le_bytes(*bytes));
        }
    };
    let (body, tail) = bytes.split_at((bytes.len() - 1) / 12 * 12);
    for blocks in [head, body.as_chunks().0] {
        for block in blocks {
            absorb(&mut state, block);
            for (round, rotation) in [4, 6, 8, 16, 19, 4].into_iter().enumerate() {
                let target = round % 3;
                let next = (round + 1) % 3;
                let previous = (round + 2) % 3;
                state[target] = state[target].wrapping_sub(state[previous])
                    ^ state[previous].rotate_left(rotation);
                state[previous] = state[previous].wrapping_add(state[next]);
            }
        }
    }
    let mut last = [0; 12];
    last.iter_mut().zip(tail).for_each(|(to, from)| *to = *from);
    absorb(&mut state, &last);
    for (round, rotation) in [14, 11, 25, 16, 4, 14, 24].into_iter().enumerate() {
        let target = (round + 2) % 3;
        let previous = (round + 1) % 3;
        state[target] =
            (state[target] ^ state[previous]).wrapping_sub(state[previous].rotate_left(rotation));
    }
    state[2]
}

/// Fletcher's checksum over big-endian 16-bit words, as the filter of that name computes it.
pub(super) fn fletcher32(bytes: &[u8]) -> u32 {
    // One's complement: a non-zero multiple of 65535 reduces to 65535, not to zero.
    let reduce = |sum: u64| if sum == 0 { 0 } else { (sum - 1) % 65535 + 1 };
    let mut low = 0;
    let mut high = 0;
    for stretch in bytes.chunks(1 << 16) {
        let (words, odd) = stretch.as_chunks();
        for word in words
            .iter()
            .copied()
            .chain(odd.iter().map(|&byte| [byte, 0]))
        {
            low += u64::from(u16::from_be_bytes(word));
            high += low;
        }
        low = reduce(low);
        high = reduce(high);
    }
    (high << 16 | low) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lookup3_gives_the_values_that_its_author_published() {
        assert_eq!(lookup3(b""), 0xdead_beef);
        assert_eq!(lookup3(b"Four score and seven years ago"), 0x1777_0551);
    }
}
