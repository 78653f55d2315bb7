//! Chunked storage: which chunks a read needs, decoding them in parallel, and cutting out their parts.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::data::{Slab, Span};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::file::File;
use super::filter;
use super::index::{self, Chunk, Grid};
use super::message::layout::Chunking;
use crate::model::dataset::{Dataspace, Filter, Shape};
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, damaged};

/// How much is decoded at once: for each thread, and at most.
const BATCH_BYTES: usize = 1 << 20;
const MAX_BATCH_BYTES: usize = 48 << 20;

/// Ordered reading comes back to the same chunks row after row, so this much of them is kept.
const KEPT_BYTES: usize = 48 << 20;

pub(super) struct Chunked<'a> {
    codec: Codec<'a>,
    /// The written chunks, sorted by number.
    chunks: Vec<Chunk>,
    kept: RefCell<FxHashMap<u64, Vec<u8>>>,
}

/// All that decoding needs, which threads can share.
struct Codec<'a> {
    file: &'a File,
    grid: Grid,
    filters: Vec<Filter>,
    element_size: usize,
    chunk_bytes: usize,
}

impl<'a> Chunked<'a> {
    pub(super) fn open(
        file: &'a File,
        chunking: Chunking,
        filters: Vec<Filter>,
        dataspace: &Dataspace,
        element_size: usize,
    ) -> Result<Self> {
        if chunking.shape.len() != dataspace.lengths.len() || chunking.element_size != element_size as u64 {
            return Err(damaged(
                "damaged data layout message: its chunks do not fit the dataset's shape and type",
            ));
        }
        let bytes =
            chunking.shape.iter().fold(element_size as u64, |bytes, &length| bytes.saturating_mul(length));
        let grid = Grid::new(dataspace, &chunking.shape);
        let chunks = file.retrying(|| index::read(file, &chunking, &grid, bytes))?;
        let chunk_bytes =
            if chunks.is_empty() { 1 } else { limits::check("a decoded chunk", bytes, MAX_CHUNK_BYTES)? };
        file.backend.shared.chunk_readers.fetch_add(1, Relaxed);
        Ok(Self {
            codec: Codec { file, grid, filters, element_size, chunk_bytes },
            chunks,
            kept: RefCell::default(),
        })
    }

    /// A filter that some written chunk went through and that this reader cannot undo.
    pub(super) fn unsupported_filter(&self) -> Option<&Filter> {
        let is_used = |stage: usize| self.chunks.iter().any(|chunk| chunk.skipped >> stage & 1 == 0);
        self.codec
            .filters
            .iter()
            .enumerate()
            .find(|(stage, it)| !filter::is_supported(it) && is_used(*stage))
            .map(|it| it.1)
    }

    pub(super) fn written_elements(&self) -> u64 {
        self.chunks.iter().map(|chunk| self.codec.grid.part(chunk.number).element_count()).sum()
    }

    /// Visits the elements of each written chunk, without those beyond the dataset's edge.
    pub(super) fn scan(&self, visit: &mut dyn FnMut(&[u8]) -> Result<ControlFlow<()>>) -> Result<()> {
        // The first chunk goes alone: it often settles the question.
        let (mut rest, mut length) = (&self.chunks[..], 1);
        while let Some(batch) = rest.split_off(..length.min(rest.len())).filter(|it| !it.is_empty()) {
            for (chunk, decoded) in batch.iter().zip(self.codec.decode_all(batch)) {
                let (mut bytes, part) = (decoded?, self.codec.grid.part(chunk.number));
                let size = part.element_count() as usize * self.codec.element_size;
                if size < bytes.len() {
                    let mut cropped = limits::zeroed(size)?;
                    self.codec.copy(chunk.number, &bytes, &part, &mut cropped);
                    bytes = cropped;
                }
                if visit(&bytes)?.is_break() {
                    return Ok(());
                }
            }
            length = if rest.len() > 1 { self.codec.batch_length() } else { 1 };
        }
        Ok(())
    }

    /// Copies the written elements of a non-empty slab into `out`.
    pub(super) fn read(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        let (mut kept, mut missing) = (self.kept.borrow_mut(), Vec::new());
        let mut earlier = std::mem::take(&mut *kept);
        for number in self.codec.grid.touched_by(slab) {
            if let Some(bytes) = earlier.remove(&number) {
                self.codec.copy(number, &bytes, slab, out);
                kept.insert(number, bytes);
            } else if let Ok(at) = self.chunks.binary_search_by_key(&number, |chunk| chunk.number) {
                missing.push(self.chunks[at]);
            }
        }
        drop(earlier);
        for batch in missing.chunks(if missing.len() > 1 { self.codec.batch_length() } else { 1 }) {
            for (chunk, decoded) in batch.iter().zip(self.codec.decode_all(batch)) {
                let bytes = decoded?;
                self.codec.copy(chunk.number, &bytes, slab, out);
                if kept.len() * (self.codec.chunk_bytes + 64) < KEPT_BYTES {
                    kept.insert(chunk.number, bytes);
                }
            }
        }
        Ok(())
    }
}

impl Drop for Chunked<'_> {
    fn drop(&mut self) {
        self.codec.file.backend.shared.chunk_readers.fetch_sub(1, Relaxed);
    }
}

impl Codec<'_> {
    fn pool(&self) -> Option<&rayon::ThreadPool> {
        if self.filters.is_empty() { None } else { self.file.backend.decoders() }
    }

    fn batch_length(&self) -> usize {
        let threads = self.pool().map_or(1, rayon::ThreadPool::current_num_threads);
        let wanted = if threads == 1 { 1 } else { threads * (BATCH_BYTES / self.chunk_bytes).clamp(1, 256) };
        wanted.min(MAX_BATCH_BYTES / self.chunk_bytes).max(1)
    }

    fn decode_all(&self, chunks: &[Chunk]) -> Vec<Result<Vec<u8>>> {
        let decode = |chunk: &Chunk| {
            let decoded = self.file.retrying(|| self.decode(chunk));
            decoded.map_err(|fault| {
                fault.within(format_args!("chunk at {:?}", &self.grid.origin(chunk.number)[..]))
            })
        };
        match (chunks.len() > 1).then(|| self.pool()).flatten() {
            Some(pool) => pool.install(|| chunks.par_iter().map(decode).collect()),
            None => chunks.iter().map(decode).collect(),
        }
    }

    fn decode(&self, chunk: &Chunk) -> Result<Vec<u8>> {
        self.file.check_range(chunk.address, chunk.size, "chunk")?;
        let mut stored = limits::zeroed(limits::check("a stored chunk", chunk.size, MAX_CHUNK_BYTES)?)?;
        self.file.read_into(chunk.address, &mut stored, "chunk")?;
        filter::undo(&self.filters, chunk.skipped, stored, self.chunk_bytes)
    }

    /// Copies what a chunk and a slab have in common to its place in the slab's buffer.
    fn copy(&self, number: u64, chunk: &[u8], slab: &Slab, out: &mut [u8]) {
        let (mut from, mut to, mut axes) = (0, 0, Vec::new());
        let (mut chunk_stride, mut out_stride) = (self.element_size, self.element_size);
        let origin: Shape = self.grid.origin(number);
        for ((&Span { start, count, step }, &origin), &length) in
            slab.spans().iter().zip(&origin).zip(&self.grid.chunk).rev()
        {
            let index_at = |position: u64| position.saturating_sub(start).div_ceil(step).min(count);
            let (first, end) = (index_at(origin), index_at(origin.saturating_add(length)));
            from += (start + first * step - origin) as usize * chunk_stride;
            to += first as usize * out_stride;
            axes.push(Axis {
                count: (end - first) as usize,
                from: step.min(length) as usize * chunk_stride,
                to: out_stride,
            });
            (chunk_stride, out_stride) = (chunk_stride * length as usize, out_stride * count as usize);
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
        [last] if last.from == size => to[..last.count * size].copy_from_slice(&from[..last.count * size]),
        [axis, inner @ ..] => (0..axis.count)
            .for_each(|it| copy_axes(inner, size, &from[it * axis.from..], &mut to[it * axis.to..])),
    }
}
