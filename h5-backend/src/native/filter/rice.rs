//! The adaptive Rice coding of CCSDS 121.0, which is inside szip.
//!
//! This is our own, since the crate that was tried misreads a "second extension" block that starts an interval.

use super::bits::Bits;
use super::framing::corrupt;
use crate::Result;

pub(super) struct Coding {
    pub(super) sample_bits: u32,
    pub(super) block_length: usize,
    /// An interval is coded without regard to the ones before it.
    pub(super) blocks_per_interval: usize,
    /// Whether an interval is its first sample, and then each one's difference from its neighbour.
    pub(super) is_differenced: bool,
}

impl Coding {
    /// Replaces `samples` with the next interval, or with a start of it that has at least `wanted` samples.
    pub(super) fn decode_interval(
        &self,
        bits: &mut Bits<'_>,
        wanted: usize,
        samples: &mut Vec<u64>,
    ) -> Result<()> {
        samples.clear();
        while samples.len() < wanted {
            self.decode_block(bits, samples)?;
        }
        if samples.len() > self.blocks_per_interval * self.block_length {
            return Err(corrupt());
        }
        if self.is_differenced {
            self.add_up(samples);
        }
        Ok(())
    }

    /// Each block starts with the number of the option that it is coded with.
    fn decode_block(&self, bits: &mut Bits<'_>, samples: &mut Vec<u64>) -> Result<()> {
        let option_bits = self.sample_bits.next_power_of_two().ilog2().max(3);
        let option = bits.take(option_bits)?;
        let is_uncoded = option == (1 << option_bits) - 1;
        let is_paired = option == 0 && bits.take(1)? == 1;
        let end = samples.len() + self.block_length;
        if self.is_differenced && samples.is_empty() {
            samples.push(bits.take(self.sample_bits)?);
        }
        match option {
            _ if is_uncoded => (samples.len()..end).try_for_each(|_| {
                bits.take(self.sample_bits)
                    .map(|sample| samples.push(sample))
            }),
            0 if is_paired => decode_pairs(bits, end, samples),
            0 => self.decode_zeros(bits, samples),
            _ => decode_split(bits, option as u32 - 1, end, samples),
        }
    }

    fn decode_zeros(&self, bits: &mut Bits<'_>, samples: &mut Vec<u64>) -> Result<()> {
        const SEGMENT_BLOCKS: usize = 64;
        let blocks_done = samples.len() / self.block_length;
        let blocks_left = self.blocks_per_interval - blocks_done;
        let blocks = match bits.take_unary()? as usize {
            few @ ..4 => few + 1,
            4 => blocks_left.min(SEGMENT_BLOCKS - blocks_done % SEGMENT_BLOCKS),
            many => Some(many)
                .filter(|&many| many <= blocks_left)
                .ok_or_else(corrupt)?,
        };
        samples.resize((blocks_done + blocks) * self.block_length, 0);
        Ok(())
    }

    /// Differences alternate in sign while both signs are possible, and then go on towards the farther limit.
    fn add_up(&self, samples: &mut [u64]) {
        let greatest = u64::MAX >> (64 - self.sample_bits);
        for index in 1..samples.len() {
            let previous = samples[index - 1];
            let code = samples[index] & greatest;
            let room = previous.min(greatest - previous);
            samples[index] = match code {
                _ if code > 2 * room && room == previous => code,
                _ if code > 2 * room => greatest - code,
                _ if code.is_multiple_of(2) => previous + code / 2,
                _ => previous - code.div_ceil(2),
            };
        }
    }
}

/// The "second extension": each pair of samples is its place in a count along the diagonals.
fn decode_pairs(bits: &mut Bits<'_>, end: usize, samples: &mut Vec<u64>) -> Result<()> {
    while samples.len() < end {
        let place = bits.take_unary()?;
        let sum = ((8 * place + 1).isqrt() - 1) / 2;
        let second = place - sum * (sum + 1) / 2;
        // An interval's first sample stands in for the first of a pair.
        if samples.len().is_multiple_of(2) {
            samples.push(sum - second);
        }
        samples.push(second);
    }
    Ok(())
}

/// The high parts of all samples come first, in unary, and then their `low_bits` as they are.
fn decode_split(
    bits: &mut Bits<'_>,
    low_bits: u32,
    end: usize,
    samples: &mut Vec<u64>,
) -> Result<()> {
    let start = samples.len();
    for _ in start..end {
        samples.push(bits.take_unary()? << low_bits);
    }
    samples[start..]
        .iter_mut()
        .try_for_each(|sample| bits.take(low_bits).map(|low| *sample |= low))
}
