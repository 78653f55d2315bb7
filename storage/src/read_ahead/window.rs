//! Choosing the read-ahead window for a cache miss.
//!
//! A request costs more than a few extra bytes, so the window widens where a file is read densely. It depends only on
//! the blocks that were *read*. If fetched blocks counted too, one wide fetch would lead to the next through a whole file.

use std::collections::BTreeSet;
use std::ops::Range;

/// Most files have all their metadata in this many bytes at their start.
pub(crate) const HEAD_BYTES: u64 = 256 << 10;

/// The three widths of a window. Reads are recorded in blocks of the narrow width.
pub(super) const NARROW: u64 = 64 << 10;
pub(super) const MEDIUM: u64 = 1 << 20;
pub(super) const WIDE: u64 = 8 << 20;

/// How many narrow blocks must have been used around a miss, within a width, for that width to be fetched.
const USED_FOR_MEDIUM: usize = 3;
const USED_FOR_WIDE: usize = 20;

/// How many used blocks to remember: 4 GiB of a file.
const REMEMBERED: usize = 1 << 16;

/// After this many fetches that were evicted almost unread, a width is given up.
const WASTE_ENDING_WIDE: u32 = 2;
const WASTE_ENDING_MEDIUM: u32 = 32;

/// Records which blocks of one file have been read.
#[derive(Default)]
pub(super) struct AccessHistory {
    used_blocks: BTreeSet<u64>,
    wasted_fetches: u32,
    /// The total length of the reads so far that were too long to be metadata.
    value_bytes: u64,
}

impl AccessHistory {
    pub(super) fn note_use(&mut self, range: &Range<u64>) {
        if self.used_blocks.len() > REMEMBERED {
            self.used_blocks.clear();
        }
        self.used_blocks
            .extend(range.start / NARROW..range.end.div_ceil(NARROW));
    }

    pub(super) fn note_values(&mut self, length: u64) {
        self.value_bytes += length;
    }

    /// Counts an evicted window as wasted if less than a quarter of it was read.
    pub(super) fn note_eviction(&mut self, range: &Range<u64>) {
        let length = range.end - range.start;
        let is_wasted = length >= MEDIUM && self.used_in(range) as u64 * NARROW < length / 4;
        self.wasted_fetches += u32::from(is_wasted);
    }

    /// The windows that are worth fetching for a miss at the start of `wanted`, the widest first. Each contains `wanted`.
    ///
    /// A read of values is extended only forwards, and by at most half of the values read so far. One time step of a
    /// large grid then costs little more than its own bytes, while a scan soon reaches the full width.
    pub(super) fn windows(&self, wanted: &Range<u64>, is_values: bool) -> Vec<Range<u64>> {
        let window = |&width: &u64| {
            if is_values {
                let extra = self.value_bytes / 2;
                return wanted.start..(wanted.start + width).clamp(wanted.end, wanted.end + extra);
            }
            let start = wanted.start - wanted.start % width;
            start..(start + width).max(wanted.end.next_multiple_of(NARROW))
        };
        self.widths(wanted.start).iter().map(window).collect()
    }

    /// The widths that the reads around `position` justify, the widest first.
    fn widths(&self, position: u64) -> &'static [u64] {
        let used_around = |width: u64| {
            self.used_in(&(position.saturating_sub(width / 2)..position.saturating_add(width / 2)))
        };
        if self.wasted_fetches < WASTE_ENDING_WIDE && used_around(WIDE) >= USED_FOR_WIDE {
            &[WIDE, MEDIUM, NARROW]
        } else if self.wasted_fetches < WASTE_ENDING_MEDIUM
            && (used_around(MEDIUM) > USED_FOR_MEDIUM || self.is_mostly_sequential())
        {
            &[MEDIUM, NARROW]
        } else if position < HEAD_BYTES {
            &[HEAD_BYTES, NARROW]
        } else {
            &[NARROW]
        }
    }

    /// How many blocks in a range have been read.
    fn used_in(&self, range: &Range<u64>) -> usize {
        self.used_blocks
            .range(range.start / NARROW..range.end.div_ceil(NARROW))
            .count()
    }

    /// Whether two thirds of the blocks that were read are consecutive, as in a file that is all metadata.
    fn is_mostly_sequential(&self) -> bool {
        const SAMPLE: usize = 256;
        const FEWEST: usize = 8;
        let sample = || self.used_blocks.iter().take(SAMPLE);
        let followers = sample()
            .zip(sample().skip(1))
            .filter(|&(block, next)| block + 1 == *next)
            .count();
        followers >= FEWEST && followers * 3 >= sample().count() * 2
    }
}
