//! Cutting a table into tasks of neighbouring rows, so that each chunk is decoded once.

use std::sync::{Arc, OnceLock};

use super::layout::Layout;
use crate::array::{Slab, Split};
use crate::backend::Data;
use crate::values::Window;

/// A task has about this many megabytes of cells, and at most [`MOST_ROWS`], which keeps a column in the processor's cache.
const TASK_MEGABYTES: f64 = 8.0;
const MOST_ROWS: u64 = 1 << 17;
/// A row of chunks that is up to this many times as large is still one task.
const LARGEST_TASK: u64 = 2;
/// The most that the tasks of one [`Band`] share. Beyond it, chunks are decoded more than once.
const BAND_MEGABYTES: f64 = 128.0;

/// How a table is cut. It is kept between the passes, and so holds nothing of the file.
pub(super) struct Cutting {
    /// On each axis, the longest chunk that any column has.
    chunks: Vec<u64>,
    megabytes_per_row: f64,
    task_rows: u64,
    band_rows: u64,
    /// For each array, whether tasks that are smaller than a row of chunks would share its chunks.
    is_chunked: Vec<bool>,
}

/// A row of chunks that is too large for one task. Its tasks decode it together.
pub(super) struct Band {
    pub(super) slab: Slab,
    windows: Vec<Option<OnceLock<Arc<Window>>>>,
}

impl Band {
    /// The decoded chunks of an array, whose part of the band is `slab`; `None` if each task reads for itself.
    pub(super) fn window(&self, array: usize, data: &dyn Data, slab: Slab) -> Option<&Window> {
        Some(
            self.windows[array]
                .as_ref()?
                .get_or_init(|| Window::new(data, &slab)),
        )
    }
}

impl Cutting {
    pub(super) fn new(layout: &Layout, reads_cells: bool) -> Self {
        let mut chunks = vec![1; layout.shape.len()];
        let mut is_chunked = Vec::new();
        let (mut all, mut shared) = (0.0, 0.0);
        for field in &layout.arrays {
            let spans_table = field.axes.len() == layout.shape.len();
            is_chunked.push(spans_table && field.array.chunks().iter().any(|&length| length > 1));
            let megabytes = 1.0 / field.array.block_length() as f64;
            all += megabytes;
            if spans_table {
                shared += megabytes;
                field
                    .axes
                    .iter()
                    .zip(field.array.chunks())
                    .for_each(|(&axis, &length)| chunks[axis] = length.max(chunks[axis]));
            }
        }
        let task_rows = if reads_cells {
            ((TASK_MEGABYTES / all) as u64).clamp(1, MOST_ROWS)
        } else {
            u64::MAX
        };
        Self {
            chunks,
            megabytes_per_row: all,
            task_rows,
            band_rows: ((BAND_MEGABYTES / shared) as u64).max(task_rows),
            is_chunked,
        }
    }

    /// Slabs that follow each other in row-major order.
    pub(super) fn tasks<'a>(
        &'a self,
        slab: &Slab,
    ) -> impl Iterator<Item = (Slab, Option<Arc<Band>>)> + use<'a> {
        let split = |slab: &Slab| {
            let by_chunks: Split = slab.split_at_chunks(|axis| self.chunks[axis], self.task_rows);
            slab.split_in_row_order(by_chunks, slab.element_count() <= self.band_rows)
        };
        slab.parts(split).flat_map(|(slab, _)| {
            let is_one_task = slab.element_count() <= self.task_rows.saturating_mul(LARGEST_TASK);
            let windows = self
                .is_chunked
                .iter()
                .map(|is_chunked| is_chunked.then(OnceLock::new));
            let band = (!is_one_task).then(|| {
                Arc::new(Band {
                    slab: slab.clone(),
                    windows: windows.collect(),
                })
            });
            slab.blocks(if is_one_task {
                u64::MAX
            } else {
                self.task_rows
            })
            .map(move |part| (part, band.clone()))
        })
    }

    /// Roughly the megabytes that a task takes while it is in flight.
    pub(super) fn weight(&self, slab: &Slab) -> u64 {
        (slab.element_count().min(LARGEST_TASK * MOST_ROWS) as f64 * self.megabytes_per_row).ceil()
            as u64
    }
}
