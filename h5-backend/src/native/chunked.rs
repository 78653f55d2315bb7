//! Chunked storage: which chunks a read needs, decoding them, and cutting out their parts.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use h5q_core::data::{Slab, Span, Split};
use rustc_hash::FxHashMap;

use super::entry::Entry;
use super::file::File;
use super::filter;
use super::index::{self, Chunk, Grid};
use super::message::layout::Chunking;
use super::prefetch::Prefetcher;
use crate::model::array::fill_with;
use crate::model::dataset::{Dataspace, Filter};
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, damaged};

/// A chunk that a read has used only in part is kept for the next. Beyond this, those that it did not touch are dropped.
const KEPT_BYTES: usize = 2 << 20;
/// The most that is kept, however many chunks one read touches. One chunk is always kept.
const MAX_KEPT_BYTES: usize = 48 << 20;
/// An unfiltered chunk is read in place if the runs that are wanted of it have this length.
const SHORTEST_DIRECT_RUN: usize = 16 << 10;

pub(super) struct Chunked {
    grid: Grid,
    filters: Vec<Filter>,
    element_size: usize,
    chunk_bytes: usize,
    /// The written chunks, sorted by number.
    chunks: Arc<Vec<Chunk>>,
    /// Decoded chunks of the last reads, by number.
    kept: RefCell<FxHashMap<u64, Vec<u8>>>,
    /// What the caller has said that it will read.
    wanted: RefCell<Option<Slab>>,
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
        let grid = Grid::new(dataspace, &chunking.shape);
        let read_index = || file.retrying(|| index::read(file, &chunking, &grid, bytes));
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
            grid,
            filters,
            element_size,
            chunk_bytes,
            chunks,
            kept: RefCell::default(),
            wanted: RefCell::default(),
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
            Some(_) => slab.split_at_chunks(|axis| self.grid.chunk[axis], most),
            None => Split::Constant,
        }
    }

    pub(super) fn will_read(&self, slab: &Slab) {
        self.wanted
            .replace(Some(slab.clone()).filter(|slab| slab.element_count() > 0));
    }

    /// The written chunks that hold an element of a slab, in order.
    fn written_in<'s>(&'s self, slab: &'s Slab) -> impl Iterator<Item = &'s Chunk> {
        self.written_from(self.grid.number_at(slab, |span| span.start), slab)
    }

    fn written_from<'s>(&'s self, first: u64, slab: &'s Slab) -> impl Iterator<Item = &'s Chunk> {
        let last = self.grid.number_at(slab, Span::last);
        let later = &self.chunks[self.chunks.partition_point(|chunk| chunk.number < first)..];
        later
            .iter()
            .take_while(move |chunk| chunk.number <= last)
            .filter(|chunk| self.grid.touches(chunk.number, slab))
    }

    /// Writes the elements of a non-empty slab into a zeroed buffer. Those that were never written are `fill`.
    pub(super) fn read(&self, file: &File, slab: &Slab, fill: &[u8], out: &mut [u8]) -> Result<()> {
        let touched = self.grid.touched_by(slab);
        let find = |number: &u64| {
            self.chunks
                .binary_search_by_key(number, |chunk| chunk.number)
                .ok()
        };
        let written: Vec<&Chunk> = touched
            .iter()
            .filter_map(find)
            .map(|index| &self.chunks[index])
            .collect();
        if written.len() < touched.len() {
            fill_with(fill, out);
        }
        let mut kept = self.kept.borrow_mut();
        // A tiny chunk also takes its place in the map.
        let bytes_of = |count: usize| count.saturating_mul(self.chunk_bytes + 64);
        if bytes_of(kept.len()) > KEPT_BYTES {
            kept.retain(|number, _| touched.binary_search(number).is_ok());
        }
        for chunk in written {
            let runs = self.runs(chunk.number, slab);
            if let Some(bytes) = kept.get(&chunk.number) {
                runs.copy(bytes, out);
                continue;
            }
            self.prefetch(file, chunk, slab);
            let blame = |fault: h5q_core::Fault| {
                fault.within(format_args!(
                    "chunk at {:?}",
                    &self.grid.origin(chunk.number)[..]
                ))
            };
            let is_whole = runs.total_length() == self.chunk_bytes;
            if self.filters.is_empty()
                && chunk.size == self.chunk_bytes as u64
                && (runs.length >= SHORTEST_DIRECT_RUN || is_whole && runs.axes.is_empty())
            {
                let read = |from, to| {
                    file.retrying(|| {
                        file.read_run(
                            chunk.address.saturating_add(from as u64),
                            &mut out[to..][..runs.length],
                            "chunk",
                        )
                    })
                };
                runs.try_for_each(read).map_err(blame)?;
                continue;
            }
            let bytes = file.retrying(|| self.decode(file, chunk)).map_err(blame)?;
            runs.copy(&bytes, out);
            if !is_whole && (kept.is_empty() || bytes_of(kept.len() + 1) <= MAX_KEPT_BYTES) {
                kept.insert(chunk.number, bytes);
            }
        }
        Ok(())
    }

    /// Lets slow storage fetch this chunk together with the next ones that are wanted.
    fn prefetch(&self, file: &File, chunk: &Chunk, slab: &Slab) {
        if file.source().is_slow() {
            let wanted = self.wanted.borrow();
            let wanted = wanted
                .as_ref()
                .filter(|wanted| self.grid.touches(chunk.number, wanted))
                .unwrap_or(slab);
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
        filter::undo(&self.filters, chunk.skipped, stored, self.chunk_bytes)
    }

    /// What a chunk and a slab have in common.
    fn runs(&self, number: u64, slab: &Slab) -> Runs {
        let mut runs = Runs {
            from: 0,
            to: 0,
            length: self.element_size,
            axes: Vec::new(),
        };
        let (mut chunk_stride, mut out_stride) = (self.element_size, self.element_size);
        let origin = self.grid.origin(number);
        for ((&Span { start, count, step }, &origin), &length) in
            slab.spans().iter().zip(&origin).zip(&self.grid.chunk).rev()
        {
            let index_at = |position: u64| position.saturating_sub(start).div_ceil(step).min(count);
            let first = index_at(origin);
            let axis = Axis {
                count: (index_at(origin.saturating_add(length)) - first) as usize,
                from: step.min(length) as usize * chunk_stride,
                to: out_stride,
            };
            runs.from += (start + first * step - origin) as usize * chunk_stride;
            runs.to += first as usize * out_stride;
            if runs.axes.is_empty() && axis.from == runs.length && axis.to == runs.length {
                runs.length *= axis.count;
            } else if axis.count > 1 {
                runs.axes.insert(0, axis);
            }
            chunk_stride *= length as usize;
            out_stride *= count as usize;
        }
        runs
    }
}

/// Stretches of bytes that are unbroken both in a chunk and in a slab's buffer.
struct Runs {
    /// Where the first one starts in the chunk, and in the buffer.
    from: usize,
    to: usize,
    length: usize,
    /// The axes along which there are more, the outermost first.
    axes: Vec<Axis>,
}

/// How many steps to take along an axis, and how many bytes one step is on either side.
struct Axis {
    count: usize,
    from: usize,
    to: usize,
}

impl Runs {
    fn total_length(&self) -> usize {
        self.axes
            .iter()
            .fold(self.length, |length, axis| length * axis.count)
    }

    fn copy(&self, chunk: &[u8], out: &mut [u8]) {
        let length = self.length;
        let Ok(()) = self.try_for_each::<std::convert::Infallible>(|from, to| {
            out[to..][..length].copy_from_slice(&chunk[from..][..length]);
            Ok(())
        });
    }

    fn try_for_each<E>(
        &self,
        mut visit: impl FnMut(usize, usize) -> Result<(), E>,
    ) -> Result<(), E> {
        fn along<E>(
            axes: &[Axis],
            from: usize,
            to: usize,
            visit: &mut impl FnMut(usize, usize) -> Result<(), E>,
        ) -> Result<(), E> {
            match axes {
                [] => visit(from, to),
                [last] => (0..last.count)
                    .try_for_each(|step| visit(from + step * last.from, to + step * last.to)),
                [axis, inner @ ..] => (0..axis.count).try_for_each(|step| {
                    along(inner, from + step * axis.from, to + step * axis.to, visit)
                }),
            }
        }
        along(&self.axes, self.from, self.to, &mut visit)
    }
}
