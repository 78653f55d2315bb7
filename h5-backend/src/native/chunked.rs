//! Chunked storage: which chunks a read needs, decoding them in parallel, and cutting out their parts.

use std::cell::RefCell;
use std::ops::ControlFlow;

use h5q_core::FaultKind;
use h5q_core::data::{Slab, Span};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::file::File;
use super::filter;
use super::index::{self, Chunk, Grid};
use super::message::layout::Chunking;
use super::prefetch::Prefetcher;
use crate::model::dataset::{Dataspace, Filter, Shape};
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, damaged};

/// How much is decoded at once: for each thread, and at most.
const BATCH_BYTES: usize = 1 << 20;
const MAX_BATCH_BYTES: usize = 48 << 20;

/// Ordered reading comes back to the same chunks row after row, so this much of them is kept.
const KEPT_BYTES: usize = 48 << 20;

pub(super) struct Chunked {
    codec: Codec,
    /// The written chunks, sorted by number.
    chunks: Vec<Chunk>,
    /// Decoded chunks of the last read, by number.
    kept: RefCell<FxHashMap<u64, Vec<u8>>>,
}

/// All that decoding needs, which threads can share.
struct Codec {
    grid: Grid,
    filters: Vec<Filter>,
    element_size: usize,
    chunk_bytes: usize,
}

impl Chunked {
    pub(super) fn open(
        file: &File,
        chunking: Chunking,
        filters: Vec<Filter>,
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
        let bytes = chunking
            .shape
            .iter()
            .fold(element_size as u64, |bytes, &length| {
                bytes.saturating_mul(length)
            });
        let grid = Grid::new(dataspace, &chunking.shape);
        let chunks = file.retrying(|| index::read(file, &chunking, &grid, bytes))?;
        let chunk_bytes = if chunks.is_empty() {
            1
        } else {
            limits::check("a decoded chunk", bytes, MAX_CHUNK_BYTES)?
        };
        Ok(Self {
            codec: Codec {
                grid,
                filters,
                element_size,
                chunk_bytes,
            },
            chunks,
            kept: RefCell::default(),
        })
    }

    /// A filter that some written chunk went through and that this reader cannot undo.
    pub(super) fn unsupported_filter(&self, file: &File) -> Option<&Filter> {
        let is_unsupported = |&(stage, filter): &(usize, &Filter)| {
            let Some(user) = self
                .chunks
                .iter()
                .find(|chunk| chunk.skipped >> stage & 1 == 0)
            else {
                return false;
            };
            // Blosc2 has plugins of its own, and only a chunk tells whether it needs one.
            let needs_plugin = || {
                self.codec
                    .decode(file, user)
                    .is_err_and(|fault| fault.kind() == FaultKind::Unsupported)
            };
            !filter::is_supported(filter) || filter.id == Filter::BLOSC2 && needs_plugin()
        };
        self.codec
            .filters
            .iter()
            .enumerate()
            .find(is_unsupported)
            .map(|(_, filter)| filter)
    }

    pub(super) fn stored_bytes(&self) -> u64 {
        self.chunks
            .iter()
            .fold(0, |total, chunk| total.saturating_add(chunk.size))
    }

    pub(super) fn written_elements(&self) -> u64 {
        self.chunks
            .iter()
            .map(|chunk| self.codec.grid.part(chunk.number).element_count())
            .sum()
    }

    /// Visits the elements of each written chunk, without those beyond the dataset's edge.
    pub(super) fn scan(
        &self,
        file: &File,
        visit: &mut dyn FnMut(&[u8]) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let _reader = file.context.chunk_reader();
        let mut visit_batch = |batch: &[Chunk], decoded: Vec<Result<Vec<u8>>>| {
            for (chunk, bytes) in batch.iter().zip(decoded) {
                if visit(&self.codec.cropped(chunk.number, bytes?)?)?.is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            Ok(ControlFlow::Continue(()))
        };
        // The first chunk goes alone: it often settles the question.
        let (first, mut rest) = self.chunks.split_at(self.chunks.len().min(1));
        let mut fetched = Prefetcher::new(file, rest);
        let mut flow: Result<_> = visit_batch(first, self.codec.decode_all(file, first));
        let mut batch: &[Chunk] = &[];
        let mut decoded = Vec::new();
        while matches!(flow, Ok(ControlFlow::Continue(()))) && batch.len() + rest.len() > 0 {
            let (next, later) =
                rest.split_at(self.codec.batch_length(file, rest.len()).min(rest.len()));
            fetched.advance(next.len());
            decoded = self.codec.decode_during(file, next, || {
                flow = visit_batch(batch, decoded);
                matches!(flow, Ok(ControlFlow::Continue(())))
            });
            batch = next;
            rest = later;
        }
        flow
    }

    /// Copies the written elements of a non-empty slab into `out`.
    pub(super) fn read(&self, file: &File, slab: &Slab, out: &mut [u8]) -> Result<()> {
        let _reader = file.context.chunk_reader();
        let missing = self.copy_kept(slab, out);
        let mut kept = self.kept.borrow_mut();
        let mut fetched = Prefetcher::new(file, &missing);
        for batch in missing.chunks(self.codec.batch_length(file, missing.len())) {
            fetched.advance(batch.len());
            for (chunk, decoded) in batch.iter().zip(self.codec.decode_all(file, batch)) {
                let bytes = decoded?;
                self.codec.copy(chunk.number, &bytes, slab, out);
                if kept.len() * (self.codec.chunk_bytes + 64) < KEPT_BYTES {
                    kept.insert(chunk.number, bytes);
                }
            }
        }
        Ok(())
    }

    /// Copies from the kept chunks, drops those that the slab does not touch, and returns the ones still needed.
    fn copy_kept(&self, slab: &Slab, out: &mut [u8]) -> Vec<Chunk> {
        let mut earlier = self.kept.take();
        let mut missing = Vec::new();
        for number in self.codec.grid.touched_by(slab) {
            if let Some(bytes) = earlier.remove(&number) {
                self.codec.copy(number, &bytes, slab, out);
                self.kept.borrow_mut().insert(number, bytes);
            } else if let Ok(index) = self
                .chunks
                .binary_search_by_key(&number, |chunk| chunk.number)
            {
                missing.push(self.chunks[index]);
            }
        }
        missing
    }
}

impl Codec {
    /// Threads for decoding this many chunks, if that is worth it.
    fn pool<'a>(&self, file: &'a File, chunk_count: usize) -> Option<&'a rayon::ThreadPool> {
        if self.filters.is_empty() || chunk_count < 2 {
            None
        } else {
            file.context.decoders()
        }
    }

    /// How many of the chunks that are left to decode at once.
    fn batch_length(&self, file: &File, chunks_left: usize) -> usize {
        let threads = self
            .pool(file, chunks_left)
            .map_or(1, rayon::ThreadPool::current_num_threads);
        let wanted = if threads == 1 {
            1
        } else {
            threads * (BATCH_BYTES / self.chunk_bytes).clamp(1, 256)
        };
        wanted.min(MAX_BATCH_BYTES / self.chunk_bytes).max(1)
    }

    /// Decodes chunks on other threads, if there are any, while `work` runs on this one.
    ///
    /// `work` returns whether the chunks are still wanted. If not, the result may lack them.
    fn decode_during(
        &self,
        file: &File,
        chunks: &[Chunk],
        work: impl FnOnce() -> bool,
    ) -> Vec<Result<Vec<u8>>> {
        let mut decoded = Vec::new();
        if let Some(pool) = self.pool(file, chunks.len()) {
            pool.in_place_scope(|scope| {
                scope.spawn(|_| decoded = self.decode_all(file, chunks));
                work()
            });
        } else if work() {
            decoded = self.decode_all(file, chunks);
        }
        decoded
    }

    fn decode_all(&self, file: &File, chunks: &[Chunk]) -> Vec<Result<Vec<u8>>> {
        let decode = |chunk: &Chunk| {
            let decoded = file.retrying(|| self.decode(file, chunk));
            decoded.map_err(|fault| {
                fault.within(format_args!(
                    "chunk at {:?}",
                    &self.grid.origin(chunk.number)[..]
                ))
            })
        };
        match self.pool(file, chunks.len()) {
            Some(pool) => pool.install(|| chunks.par_iter().map(decode).collect()),
            None => chunks.iter().map(decode).collect(),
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

    /// A decoded chunk without what sticks out of the dataset.
    fn cropped(&self, number: u64, chunk: Vec<u8>) -> Result<Vec<u8>> {
        let part = self.grid.part(number);
        let length = part.element_count() as usize * self.element_size;
        if length == chunk.len() {
            return Ok(chunk);
        }
        let mut cropped = limits::zeroed(length)?;
        self.copy(number, &chunk, &part, &mut cropped);
        Ok(cropped)
    }

    /// Copies what a chunk and a slab have in common to its place in the slab's buffer.
    fn copy(&self, number: u64, chunk: &[u8], slab: &Slab, out: &mut [u8]) {
        let mut from = 0;
        let mut to = 0;
        let mut axes = Vec::new();
        let mut chunk_stride = self.element_size;
        let mut out_stride = self.element_size;
        let origin: Shape = self.grid.origin(number);
        for ((&Span { start, count, step }, &origin), &length) in
            slab.spans().iter().zip(&origin).zip(&self.grid.chunk).rev()
        {
            let index_at = |position: u64| position.saturating_sub(start).div_ceil(step).min(count);
            let first = index_at(origin);
            let end = index_at(origin.saturating_add(length));
            from += (start + first * step - origin) as usize * chunk_stride;
            to += first as usize * out_stride;
            axes.push(Axis {
                count: (end - first) as usize,
                from: step.min(length) as usize * chunk_stride,
                to: out_stride,
            });
            chunk_stride *= length as usize;
            out_stride *= count as usize;
        }
        axes.reverse();
        copy_axes(&axes, self.element_size, &chunk[from..], &mut out[to..]);
    }
}

/// How many steps to take along an axis, and how many bytes one step is on either side.
struct Axis {
    count: usize,
    from: usize,
    to: usize,
}

fn copy_axes(axes: &[Axis], size: usize, from: &[u8], to: &mut [u8]) {
    match axes {
        [] => to[..size].copy_from_slice(&from[..size]),
        [last] if last.from == size => {
            to[..last.count * size].copy_from_slice(&from[..last.count * size])
        }
        [axis, inner @ ..] => (0..axis.count).for_each(|step| {
            copy_axes(
                inner,
                size,
                &from[step * axis.from..],
                &mut to[step * axis.to..],
            )
        }),
    }
}
