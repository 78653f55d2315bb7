//! The format's two checksums.

use std::array::from_fn;

/// A fuzzer could never guess a checksum, and would not get to the code behind one.
pub(super) fn agree(computed: u32, stored: &[u8]) -> bool {
    computed.to_le_bytes() == stored || cfg!(fuzzing)
}

/// Bob Jenkins' lookup3 `hashlittle` with a seed of zero: the metadata checksum, and the hash of names.
pub(super) fn lookup3(bytes: &[u8]) -> u32 {
    lookup3_joined(&[], bytes)
}

/// What lookup3 takes in at a time.
pub(super) type Round = [u8; 12];

/// How many checksums are taken at once.
pub(super) const LANES: usize = 16;

/// The same, of whole rounds followed by `bytes`.
pub(super) fn lookup3_joined(head: &[Round], bytes: &[u8]) -> u32 {
    side_by_side([(head, bytes)])[0]
}

/// The same, of several inputs whose heads are of one length, and whose other bytes are too.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn lookup3_lanes(inputs: [(&[Round], &[u8]); LANES]) -> [u32; LANES] {
    side_by_side(inputs)
}

/// Each of lookup3's three words for `N` inputs, which is how the compiler can keep them in vectors.
type State<const N: usize> = [[u32; N]; 3];

#[inline(always)]
fn side_by_side<const N: usize>(inputs: [(&[Round], &[u8]); N]) -> [u32; N] {
    let (first_head, first_bytes) = inputs[0];
    let seed = 0xdead_beef_u32.wrapping_add((size_of_val(first_head) + first_bytes.len()) as u32);
    let mut state = [[seed; N]; 3];
    if first_bytes.is_empty() {
        return state[2];
    }
    for number in 0..first_head.len() {
        absorb(&mut state, |lane| &inputs[lane].0[number], mix);
    }
    let whole_rounds = (first_bytes.len() - 1) / 12;
    let bodies: [&[Round]; N] = from_fn(|lane| &inputs[lane].1.as_chunks().0[..whole_rounds]);
    #[expect(
        clippy::needless_range_loop,
        reason = "the number is a place within each body"
    )]
    for number in 0..whole_rounds {
        absorb(&mut state, |lane| &bodies[lane][number], mix);
    }
    let mut last = [[0; 12]; N];
    for (round, (_, bytes)) in last.iter_mut().zip(inputs) {
        *round = last_round(bytes, first_bytes.len() - whole_rounds * 12);
    }
    absorb(&mut state, |lane| &last[lane], finish);
    state[2]
}

/// The last `length` bytes, followed by zeros.
#[inline(always)]
fn last_round(bytes: &[u8], length: usize) -> Round {
    let mut round = [0; 12];
    // A shift is quicker than a copy whose length is not known beforehand.
    match bytes.last_chunk::<16>() {
        Some(&end) => round
            .copy_from_slice(&(u128::from_le_bytes(end) >> (128 - 8 * length)).to_le_bytes()[..12]),
        None => round[..length].copy_from_slice(&bytes[bytes.len() - length..]),
    }
    round
}

/// Adds a round to each lane, and stirs it in.
#[inline(always)]
fn absorb<'a, const N: usize>(
    state: &mut State<N>,
    round: impl Fn(usize) -> &'a Round,
    stir: impl Fn([u32; 3]) -> [u32; 3],
) {
    let mut words = [[0; N]; 3];
    for lane in 0..N {
        for (word, bytes) in words.iter_mut().zip(round(lane).as_chunks().0) {
            word[lane] = u32::from_le_bytes(*bytes);
        }
    }
    let [a, b, c] = state;
    for lane in 0..N {
        [a[lane], b[lane], c[lane]] = stir([
            a[lane].wrapping_add(words[0][lane]),
            b[lane].wrapping_add(words[1][lane]),
            c[lane].wrapping_add(words[2][lane]),
        ]);
    }
}

#[inline(always)]
fn mix([mut a, mut b, mut c]: [u32; 3]) -> [u32; 3] {
    for [first, second, third] in [[4, 6, 8], [16, 19, 4]] {
        a = a.wrapping_sub(c) ^ c.rotate_left(first);
        c = c.wrapping_add(b);
        b = b.wrapping_sub(a) ^ a.rotate_left(second);
        a = a.wrapping_add(c);
        c = c.wrapping_sub(b) ^ b.rotate_left(third);
        b = b.wrapping_add(a);
    }
    [a, b, c]
}

#[inline(always)]
fn finish([mut a, mut b, mut c]: [u32; 3]) -> [u32; 3] {
    for [first, second, third] in [[14, 11, 25], [16, 4, 14]] {
        c = (c ^ b).wrapping_sub(b.rotate_left(first));
        a = (a ^ c).wrapping_sub(c.rotate_left(second));
        b = (b ^ a).wrapping_sub(a.rotate_left(third));
    }
    [a, b, (c ^ b).wrapping_sub(b.rotate_left(24))]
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
