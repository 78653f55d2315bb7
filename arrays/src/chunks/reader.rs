//! Reading slabs chunk by chunk, so that each chunk is decoded once.

use std::cell::{Cell, Ref, RefCell};

use h5q_core::data::{Slab, Split};
use rustc_hash::FxHashMap;

use super::grid::Grid;
use super::runs::Runs;
use crate::Result;
use crate::array::fill_with;

/// A chunk that a read has used only in part is kept for the next. Beyond this, those that it did not touch are dropped.
const KEPT_BYTES: usize = 2 << 20;
/// The most that is kept, however many chunks one read touches. One chunk is always kept.
const MAX_KEPT_BYTES: usize = 48 << 20;

/// Where a format keeps the chunks of one array.
pub trait ChunkSource {
    /// What it takes to load one chunk, such as its address.
    type Chunk;

    /// The chunk with this number in the [`Grid`], unless it is known to be unwritten.
    fn find(&self, number: u64) -> Option<Self::Chunk>;

    /// Decodes a chunk, or else reads its `runs` straight into `out`.
    ///
    /// # Errors
    ///
    /// Fails if the chunk cannot be read or decoded. The fault names the chunk.
    fn load(&self, chunk: Self::Chunk, runs: &Runs, out: &mut [u8]) -> Result<Loaded>;

    /// Copies the runs of a decoded chunk. A source whose elements point to further bytes in the chunk takes those too.
    #[inline]
    fn copy(&self, runs: &Runs, chunk: &[u8], out: &mut [u8]) {
        runs.copy(chunk, out);
    }
}

/// What [`ChunkSource::load`] has done.
pub enum Loaded {
    /// It has decoded the whole chunk.
    Decoded(Vec<u8>),
    /// It has written the runs.
    InPlace,
}

/// Reads the slabs of one array on one thread.
pub struct ChunkReader {
    grid: Grid,
    element_size: usize,
    chunk_bytes: usize,
    /// Decoded chunks of the last reads, by number.
    kept: RefCell<FxHashMap<u64, Vec<u8>>>,
    /// The longest of them so far, which only text of variable length makes longer than `chunk_bytes`.
    longest_kept: Cell<usize>,
    /// What the caller has said that it will read.
    wanted: RefCell<Option<Slab>>,
}

impl ChunkReader {
    /// A reader of chunks that have `chunk_bytes` once decoded.
    pub fn new(grid: Grid, element_size: usize, chunk_bytes: usize) -> Self {
        Self {
            grid,
            element_size,
            chunk_bytes,
            kept: RefCell::default(),
            longest_kept: Cell::new(chunk_bytes),
            wanted: RefCell::default(),
        }
    }

    /// The array's grid.
    #[inline]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The bytes of one decoded chunk.
    #[inline]
    pub fn chunk_bytes(&self) -> usize {
        self.chunk_bytes
    }

    /// Splits a slab between chunks, into parts of about `most` elements.
    pub fn split(&self, slab: &Slab, most: u64) -> Split {
        slab.split_at_chunks(|axis| self.grid.chunk()[axis], most)
    }

    /// Remembers that all of a slab is about to be read.
    pub fn will_read(&self, slab: &Slab) {
        self.wanted
            .replace(Some(slab.clone()).filter(|slab| slab.element_count() > 0));
    }

    /// The slab that is about to be read, if it reaches into this chunk. Slow storage can fetch ahead within it.
    pub fn wanted_around(&self, number: u64) -> Option<Ref<'_, Slab>> {
        let wanted = Ref::filter_map(self.wanted.borrow(), Option::as_ref).ok();
        wanted.filter(|wanted| self.grid.touches(number, wanted))
    }

    /// Writes the elements of a non-empty slab into a zeroed buffer. Those that were never written are `fill`.
    ///
    /// # Errors
    ///
    /// The first fault of the source.
    pub fn read(
        &self,
        source: &impl ChunkSource,
        slab: &Slab,
        fill: &[u8],
        out: &mut [u8],
    ) -> Result<()> {
        let touched = self.grid.touched_by(slab);
        let find = |&number: &u64| Some((number, source.find(number)?));
        let written: Vec<_> = touched.iter().filter_map(find).collect();
        if written.len() < touched.len() {
            fill_with(fill, out);
        }
        let mut kept = self.kept.borrow_mut();
        // A tiny chunk also takes its place in the map.
        let bytes_of = |count: usize| count.saturating_mul(self.longest_kept.get() + 64);
        if bytes_of(kept.len()) > KEPT_BYTES {
            kept.retain(|number, _| touched.binary_search(number).is_ok());
        }
        for (number, chunk) in written {
            let runs = Runs::new(&self.grid, self.element_size, number, slab);
            if let Some(bytes) = kept.get(&number) {
                source.copy(&runs, bytes, out);
                continue;
            }
            let Loaded::Decoded(bytes) = source.load(chunk, &runs, out)? else {
                continue;
            };
            source.copy(&runs, &bytes, out);
            let is_whole = runs.total_length() == self.chunk_bytes;
            if !is_whole && (kept.is_empty() || bytes_of(kept.len() + 1) <= MAX_KEPT_BYTES) {
                self.longest_kept.update(|longest| longest.max(bytes.len()));
                kept.insert(number, bytes);
            }
        }
        Ok(())
    }
}
