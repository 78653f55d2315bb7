//! The format's two checksums.

use std::array::from_fn;
use std::num::Wrapping;
use std::ops::{Add, BitXor, Sub};

use wide::u32x8;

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

/// How many checksums one vector holds.
pub(super) const LANES: usize = 8;

/// The same, of whole rounds followed by `bytes`.
pub(super) fn lookup3_joined(head: &[Round], bytes: &[u8]) -> u32 {
    side_by_side::<1, Wrapping<u32>>([(head, bytes)]).0
}

/// The same, of several inputs whose heads are of one length, and whose other bytes are too.
pub(super) fn lookup3_lanes(inputs: [(&[Round], &[u8]); LANES]) -> [u32; LANES] {
    side_by_side::<LANES, u32x8>(inputs).to_array()
}

/// One word for each of `N` inputs, with arithmetic that wraps.
trait Words<const N: usize>:
    Copy + Add<Output = Self> + Sub<Output = Self> + BitXor<Output = Self>
{
    fn of(words: [u32; N]) -> Self;
    fn rotated(self, bits: u32) -> Self;
}

impl Words<1> for Wrapping<u32> {
    #[inline(always)]
    fn of([word]: [u32; 1]) -> Self {
        Self(word)
    }

    #[inline(always)]
    fn rotated(self, bits: u32) -> Self {
        Self(self.0.rotate_left(bits))
    }
}

impl Words<LANES> for u32x8 {
    #[inline(always)]
    fn of(words: [u32; LANES]) -> Self {
        Self::from_array(words)
    }

    #[inline(always)]
    fn rotated(self, bits: u32) -> Self {
        self << bits | self >> (32 - bits)
    }
}

#[inline(always)]
fn side_by_side<const N: usize, W: Words<N>>(inputs: [(&[Round], &[u8]); N]) -> W {
    let (first_head, first_bytes) = inputs[0];
    let seed = 0xdead_beef_u32.wrapping_add((size_of_val(first_head) + first_bytes.len()) as u32);
    let mut state = [W::of([seed; N]); 3];
    if first_bytes.is_empty() {
        return state[2];
    }
    for number in 0..first_head.len() {
        state = mix(absorb(state, |lane| &inputs[lane].0[number]));
    }
    let whole_rounds = (first_bytes.len() - 1) / 12;
    let bodies: [&[Round]; N] = from_fn(|lane| &inputs[lane].1.as_chunks().0[..whole_rounds]);
    (0..whole_rounds).for_each(|number| state = mix(absorb(state, |lane| &bodies[lane][number])));
    let last: [Round; N] =
        from_fn(|lane| last_round(inputs[lane].1, first_bytes.len() - whole_rounds * 12));
    finish(absorb(state, |lane| &last[lane]))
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

#[inline(always)]
fn absorb<'a, const N: usize, W: Words<N>>(
    [a, b, c]: [W; 3],
    round: impl Fn(usize) -> &'a Round,
) -> [W; 3] {
    let mut words = [[0; N]; 3];
    for lane in 0..N {
        for (word, bytes) in words.iter_mut().zip(round(lane).as_chunks().0) {
            word[lane] = u32::from_le_bytes(*bytes);
        }
    }
    [
        a + W::of(words[0]),
        b + W::of(words[1]),
        c + W::of(words[2]),
    ]
}

#[inline(always)]
fn mix<const N: usize, W: Words<N>>([mut a, mut b, mut c]: [W; 3]) -> [W; 3] {
    for [first, second, third] in [[4, 6, 8], [16, 19, 4]] {
        a = (a - c) ^ c.rotated(first);
        c = c + b;
        b = (b - a) ^ a.rotated(second);
        a = a + c;
        c = (c - b) ^ b.rotated(third);
        b = b + a;
    }
    [a, b, c]
}

#[inline(always)]
fn finish<const N: usize, W: Words<N>>([mut a, mut b, mut c]: [W; 3]) -> W {
    for [first, second, third] in [[14, 11, 25], [16, 4, 14]] {
        c = (c ^ b) - b.rotated(first);
        a = (a ^ c) - c.rotated(second);
        b = (b ^ a) - a.rotated(third);
    }
    (c ^ b) - b.rotated(24)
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
