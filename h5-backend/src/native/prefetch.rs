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
#[derive(Clone, Copy, Default)]
pub(super) struct Prefetcher {
    /// The numbers of the first and the last chunk of the latest round.
    announced: Option<(u64, u64)>,
    round_bytes: u64,
}

impl Prefetcher {
    /// Says that the first of these chunks is about to be read, and that the others will follow.
    #[must_use]
    pub(super) fn advance<'a>(self, file: &File, chunks: impl Iterator<Item = &'a Chunk>) -> Self {
        const NEAR_BYTES: u64 = 64 << 10;
        let mut chunks = chunks.peekable();
        let is_announced = |number: &u64| {
            self.announced
                .is_some_and(|(first, last)| (first..=last).contains(number))
        };
        let Some(first) = chunks
            .peek()
            .map(|chunk| chunk.number)
            .filter(|number| !is_announced(number))
        else {
            return self;
        };
        let round_bytes = (self.round_bytes * 2).clamp(FIRST_ROUND_BYTES, LARGEST_ROUND_BYTES);
        let mut stretches: Vec<std::ops::Range<u64>> = Vec::new();
        let (mut bytes, mut last_number) = (0_u64, first);
        while let Some(chunk) =
            chunks.next_if(|_| bytes < round_bytes && stretches.len() < MOST_STRETCHES)
        {
            let start = chunk.address.saturating_add(file.base);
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
            last_number = chunk.number;
        }
        file.source().prefetch(&stretches);
        Self {
            announced: Some((first, last_number)),
            round_bytes,
        }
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
