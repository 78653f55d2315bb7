//! Chunked storage: finding a dataset's chunks in its index, and decoding them.

use std::cell::Cell;
use std::sync::Arc;

use h5q_arrays::chunks::{ChunkReader, ChunkSource, Grid, Loaded, Runs};
use h5q_core::data::{Slab, Split};

use super::entry::Entry;
use super::file::File;
use super::filter;
use super::index::{self, Chunk};
use super::message::layout::Chunking;
use super::prefetch::Prefetcher;
use crate::model::dataset::{Dataspace, Filter};
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, damaged};

pub(super) struct Chunked {
    reader: ChunkReader,
    filters: Vec<Filter>,
    /// The written chunks, sorted by number.
    chunks: Arc<Vec<Chunk>>,
    prefetcher: Cell<Prefetcher>,
}

impl Chunked {
    pub(super) fn open(
        entry: &Entry<'_>,
        chunking: Chunking,
        dataspace: &Dataspace,
        element_size: usize,
    ) -> Result<Self> {
        if chunking.shape.len() != dataspace.lengths.len()
            || chunking.element_size != element_size as u64
        {
            return Err(damaged(
                "damaged data layout message: its chunks do not fit the dataset's shape and type",
            ));
        }
        let file = &entry.store.file;
        let filters = entry.filters()?;
        let bytes = chunking
            .shape
            .iter()
            .fold(element_size as u64, |bytes, &length| {
                bytes.saturating_mul(length)
            });
        let grid = Grid::new(&dataspace.lengths, &chunking.shape);
        let read_index = || file.retrying(|| index::read(file, &chunking, dataspace, &grid, bytes));
        let chunks = entry
            .store
            .chunk_indexes
            .get_or_read((entry.address, dataspace.lengths.clone()), read_index)?;
        let chunk_bytes = if chunks.is_empty() {
            1
        } else {
            limits::check("a decoded chunk", bytes, MAX_CHUNK_BYTES)?
        };
        Ok(Self {
            reader: ChunkReader::new(grid, element_size, chunk_bytes),
            filters,
            chunks,
            prefetcher: Cell::default(),
        })
    }

    /// The filter that is to blame if decoding a slab has turned out to be unsupported.
    pub(super) fn unsupported_filter(&self, slab: &Slab) -> Option<&Filter> {
        let is_used = |stage: usize| {
            self.written_in(slab)
                .any(|chunk| chunk.skipped >> stage & 1 == 0)
        };
        let used = || {
            self.filters
                .iter()
                .enumerate()
                .filter(|&(stage, _)| is_used(stage))
                .map(|(_, filter)| filter)
        };
        // Blosc2 has plugins of its own, and only a chunk tells whether it needs one.
        used()
            .find(|filter| !filter::is_supported(filter))
            .or_else(|| used().find(|filter| filter.id == Filter::BLOSC2))
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.chunks
            .iter()
            .fold(0, |total, chunk| total.saturating_add(chunk.size))
    }

    pub(super) fn split(&self, slab: &Slab, most: u64) -> Split {
        match self.written_in(slab).next() {
            Some(_) => self.reader.split(slab, most),
            None => Split::Constant,
        }
    }

    pub(super) fn will_read(&self, slab: &Slab) {
        self.reader.will_read(slab);
    }

    /// The written chunks that hold an element of a slab, in order.
    fn written_in<'s>(&'s self, slab: &'s Slab) -> impl Iterator<Item = &'s Chunk> {
        self.written_from(self.reader.grid().number_at(slab, |span| span.start), slab)
    }

    fn written_from<'s>(&'s self, first: u64, slab: &'s Slab) -> impl Iterator<Item = &'s Chunk> {
        self.reader
            .grid()
            .touched_among(&self.chunks, |chunk| chunk.number, first, slab)
    }

    /// Writes the elements of a non-empty slab into a zeroed buffer. Those that were never written are `fill`.
    pub(super) fn read(&self, file: &File, slab: &Slab, fill: &[u8], out: &mut [u8]) -> Result<()> {
        let source = SlabRead {
            chunked: self,
            file,
            slab,
        };
        self.reader.read(&source, slab, fill, out)
    }

    /// Lets slow storage fetch this chunk together with the next ones that are wanted.
    fn prefetch(&self, file: &File, chunk: &Chunk, slab: &Slab) {
        if file.source().is_slow() {
            let wanted = self.reader.wanted_around(chunk.number);
            let wanted = wanted.as_deref().unwrap_or(slab);
            self.prefetcher.set(
                self.prefetcher
                    .get()
                    .advance(file, self.written_from(chunk.number, wanted)),
            );
        }
    }

    fn decode(&self, file: &File, chunk: &Chunk) -> Result<Vec<u8>> {
        file.check_range(chunk.address, chunk.size, "chunk")?;
        let mut stored = limits::zeroed(limits::check(
            "a stored chunk",
            chunk.size,
            MAX_CHUNK_BYTES,
        )?)?;
        file.read_into(chunk.address, &mut stored, "chunk")?;
        filter::undo(
            &self.filters,
            chunk.skipped,
            stored,
            self.reader.chunk_bytes(),
        )
    }
}

/// One read of one slab.
struct SlabRead<'a> {
    chunked: &'a Chunked,
    file: &'a File,
    slab: &'a Slab,
}

impl<'a> ChunkSource for SlabRead<'a> {
    type Chunk = &'a Chunk;

    fn find(&self, number: u64) -> Option<&'a Chunk> {
        let chunks = &self.chunked.chunks;
        let index = chunks.binary_search_by_key(&number, |chunk| chunk.number);
        Some(&chunks[index.ok()?])
    }

    fn load(&self, chunk: &Chunk, runs: &Runs, out: &mut [u8]) -> Result<Loaded> {
        let Self {
            chunked,
            file,
            slab,
        } = *self;
        chunked.prefetch(file, chunk, slab);
        let chunk_bytes = chunked.reader.chunk_bytes();
        let is_plain = chunked.filters.is_empty() && chunk.size == chunk_bytes as u64;
        let loaded = if is_plain && runs.are_worth_reading_in_place(chunk_bytes) {
            let read = |from, to| {
                let address = chunk.address.saturating_add(from as u64);
                file.retrying(|| file.read_run(address, &mut out[to..][..runs.length()], "chunk"))
            };
            runs.try_for_each(read).map(|()| Loaded::InPlace)
        } else {
            file.retrying(|| chunked.decode(file, chunk))
                .map(Loaded::Decoded)
        };
        loaded.map_err(|fault| {
            let origin = chunked.reader.grid().origin(chunk.number);
            fault.within(format_args!("chunk at {:?}", &origin[..]))
        })
    }
}
