//! Asking slow storage for the chunks of one read, or the objects of one group, together.

use h5q_core::backend::{Links, Target};

use super::file::File;
use super::index::Chunk;

/// A search for one value often ends early, so the rounds start small, and double up to the largest.
const FIRST_ROUND_BYTES: u64 = 2 << 20;
const LARGEST_ROUND_BYTES: u64 = 16 << 20;

/// Chunks that lie apart take a request each, and only so many go out at once.
const MOST_STRETCHES: usize = 32;

/// Keeps the storage told of the chunks that are read next.
pub(super) struct Prefetcher<'a> {
    file: &'a File,
    unannounced: &'a [Chunk],
    /// How many of the announced chunks are yet to be read.
    in_hand: usize,
    round_bytes: u64,
}

impl<'a> Prefetcher<'a> {
    pub(super) fn new(file: &'a File, chunks: &'a [Chunk]) -> Self {
        Self {
            file,
            unannounced: chunks,
            in_hand: 0,
            round_bytes: FIRST_ROUND_BYTES,
        }
    }

    /// Says that the next `count` chunks are about to be read.
    pub(super) fn advance(&mut self, count: usize) {
        if !self.file.source().is_slow() {
            self.unannounced = self.unannounced.get(count..).unwrap_or_default();
            return;
        }
        while self.in_hand < count && !self.unannounced.is_empty() {
            self.announce_round();
        }
        self.in_hand = self.in_hand.saturating_sub(count);
    }

    fn announce_round(&mut self) {
        const NEAR_BYTES: u64 = 64 << 10;
        let mut stretches: Vec<std::ops::Range<u64>> = Vec::new();
        let mut bytes = 0_u64;
        while let Some((chunk, later)) = self.unannounced.split_first()
            && bytes < self.round_bytes
            && stretches.len() < MOST_STRETCHES
        {
            let start = chunk.address.saturating_add(self.file.base);
            let end = start.saturating_add(chunk.size);
            match stretches.last_mut() {
                Some(last)
                    if start
                        .checked_sub(last.end)
                        .is_some_and(|gap| gap <= NEAR_BYTES) =>
                {
                    bytes = bytes.saturating_add(end - last.end);
                    last.end = end;
                }
                _ => {
                    bytes = bytes.saturating_add(chunk.size);
                    stretches.push(start..end);
                }
            }
            self.unannounced = later;
            self.in_hand += 1;
        }
        self.file.source().prefetch(&stretches);
        self.round_bytes = LARGEST_ROUND_BYTES.min(self.round_bytes * 2);
    }
}

/// Announces the headers of a group's objects, if they lie far apart, as they do between large datasets.
///
/// Headers that lie together are better left to the storage's own read-ahead.
pub(super) fn announce_headers(file: &File, links: &Links) {
    const BLOCK_BYTES: u64 = 32 << 10;
    const FAR_BLOCKS: u64 = 8;
    /// Whoever lists a wider group may want only one of its objects.
    const MOST_LINKS: usize = 256;
    if !file.source().is_slow() || links.iter().nth(MOST_LINKS).is_some() {
        return;
    }
    let block = |(_, target): (&[u8], &Target)| match target {
        Target::Hard(address) => Some(
            address
                .checked_add(file.base)
                .filter(|_| *address < file.len())?
                / BLOCK_BYTES,
        ),
        _ => None,
    };
    let mut blocks: Vec<u64> = links.iter().filter_map(block).collect();
    blocks.sort_unstable();
    if blocks
        .windows(2)
        .filter(|pair| pair[1] - pair[0] > FAR_BLOCKS)
        .count()
        > 1
    {
        // A header can reach into the next block.
        let ranges: Vec<_> = blocks
            .iter()
            .map(|block| block * BLOCK_BYTES..(block + 2) * BLOCK_BYTES)
            .collect();
        file.source().prefetch(&ranges);
    }
}
