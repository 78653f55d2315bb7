//! Cutting a slab into tasks that threads can read by themselves, so that each chunk is decoded once.

use std::convert::Infallible;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use crate::Fault;
use crate::array::{Slab, Split};
use crate::backend::Data;
use crate::block::Block;

// These lengths are in units of the array's block length, which is about a megabyte.
/// A chunk that is larger than this is shared by several tasks when the order matters.
const LARGEST_ORDERED_TASK: u64 = 16;
/// The most that a [`Window`] holds.
const LARGEST_WINDOW: u64 = 256;
/// A task is handed on in batches of this fraction of a block, which stay in the processor's cache.
const BATCHES_PER_BLOCK: u64 = 8;

/// The order in which a scan delivers its batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Chunk by chunk. It is the same for any number of threads.
    Stored,
    /// Row-major order. If a whole row of chunks exceeds 256 MB, its chunks are decoded more than once.
    RowMajor,
    /// Row-major order within panels of up to 256 MB. This gives long runs to a writer that can seek.
    Panels,
}

/// What a scan does with a part of the array that was never written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unwritten {
    /// It may come as one element that stands for its whole slab.
    Once,
    /// Each element comes.
    Expanded,
}

/// Some elements of an array, and where they lie.
#[derive(Debug)]
#[non_exhaustive]
pub struct Batch {
    /// The slab's elements in row-major order, or just one that they all equal.
    pub block: Block,
    /// Where they lie.
    pub slab: Slab,
    /// How often each element of the block occurs: 1, or the number of elements in the slab.
    pub repeats: u64,
}

pub(crate) enum Task {
    Read(Slab),
    Constant(Slab),

    Assemble(Arc<Window>, Slab),
}

/// A row of chunks that cut across the row-major order, such as those of time series, decoded once for many tasks.
pub(crate) struct Window {
    parts: Vec<Part>,
}

struct Part {
    slab: Slab,
    /// Whether some thread has begun to decode it.
    is_claimed: AtomicBool,
    block: OnceLock<Result<Block, Fault>>,
}

impl Part {
    fn decoded(&self, data: &dyn Data) -> Result<&Block, Fault> {
        self.block
            .get_or_init(|| data.read_block(&self.slab))
            .as_ref()
            .map_err(Fault::clone)
    }
}

impl Window {
    pub(crate) fn new(data: &dyn Data, slab: &Slab) -> Arc<Self> {
        let part = |(slab, _)| Part {
            slab,
            is_claimed: AtomicBool::new(false),
            block: OnceLock::new(),
        };
        Arc::new(Self {
            parts: slab.parts(|slab| data.split(slab)).map(part).collect(),
        })
    }

    /// The elements of a slab within the window.
    pub(crate) fn assemble(&self, data: &dyn Data, slab: &Slab) -> Result<Block, Fault> {
        let needed: Vec<_> = self
            .parts
            .iter()
            .filter_map(|part| Some((part, part.slab.intersection(slab)?)))
            .collect();
        // Each thread first decodes the parts that no other has begun. Waiting for those would leave its core idle.
        for (part, _) in needed
            .iter()
            .filter(|(part, _)| !part.is_claimed.swap(true, Relaxed))
        {
            part.decoded(data)?;
        }

        let mut pieces = Block::default();
        let mut places = vec![0; slab.element_count() as usize];
        let mut next_place = 0;
        for (part, common) in needed {
            let block = part.decoded(data)?;
            let Ok(()) = common.for_each_run_in::<Infallible>(&part.slab, |run| {
                pieces.append(block, run.start as usize..run.end as usize);
                Ok(())
            });
            if common == *slab {
                return Ok(pieces);
            }
            let Ok(()) = common.for_each_run_in::<Infallible>(slab, |run| {
                for place in &mut places[run.start as usize..run.end as usize] {
                    *place = next_place;
                    next_place += 1;
                }
                Ok(())
            });
        }
        Ok(pieces.take(&places))
    }
}

/// The tasks that cover a slab.
pub(crate) fn tasks<'a>(
    data: &'a dyn Data,
    slab: &Slab,
    order: Order,
    unwritten: Unwritten,
) -> impl Iterator<Item = Task> + use<'a> {
    let block_length = data.block_length().max(1);
    let blocks_in = move |slab: &Slab| slab.element_count().div_ceil(block_length);
    let split = move |slab: &Slab| {
        let fits_window = blocks_in(slab) <= LARGEST_WINDOW;
        match data.split(slab) {
            split if order == Order::Stored || split == Split::Constant => split,
            cut @ Split::Cut { .. } if order == Order::Panels && !fits_window => cut,
            by_chunks => slab.split_in_row_order(by_chunks, fits_window),
        }
    };
    slab.parts(split).flat_map(
        move |(part, is_constant)| -> Box<dyn Iterator<Item = Task>> {
            let is_one_read = || {
                blocks_in(&part) <= 1
                    || blocks_in(&part) <= LARGEST_ORDERED_TASK && data.split(&part) == Split::Whole
            };
            if is_constant && unwritten == Unwritten::Once {
                Box::new([Task::Constant(part)].into_iter())
            } else if is_constant {
                Box::new(part.blocks(block_length).map(Task::Read))
            } else if order == Order::Stored || is_one_read() {
                Box::new([Task::Read(part)].into_iter())
            } else {
                let window = Window::new(data, &part);
                Box::new(
                    part.blocks(block_length)
                        .map(move |slab| Task::Assemble(Arc::clone(&window), slab)),
                )
            }
        },
    )
}

impl Task {
    /// Roughly the megabytes that the task takes while it is in flight.
    pub(crate) fn weight(&self, data: &dyn Data) -> u64 {
        match self {
            Self::Read(slab) => slab.element_count().div_ceil(data.block_length().max(1)),
            Self::Constant(_) | Self::Assemble(..) => 1,
        }
    }

    /// Reads the task's elements, a batch at a time.
    pub(crate) fn batches<'a>(
        self,
        data: &'a dyn Data,
    ) -> Box<dyn Iterator<Item = Result<Batch, Fault>> + 'a> {
        let one = |block: Result<Block, Fault>, slab, repeats| {
            Box::new(
                [block.map(|block| Batch {
                    block,
                    slab,
                    repeats,
                })]
                .into_iter(),
            )
        };
        match self {
            Self::Read(slab) => {
                let length = (data.block_length() / BATCHES_PER_BLOCK).max(1);
                Box::new(slab.blocks(length).map(|slab| {
                    Ok(Batch {
                        block: data.read_block(&slab)?,
                        slab,
                        repeats: 1,
                    })
                }))
            }
            Self::Constant(slab) => {
                let repeats = slab.element_count();
                one(data.read_block(&slab.first_element()), slab, repeats)
            }
            Self::Assemble(window, slab) => one(window.assemble(data, &slab), slab, 1),
        }
    }
}
