//! Cutting a slab into tasks that threads can read by themselves, so that each chunk is decoded once.

use std::convert::Infallible;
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
    /// Decode one part of a window, ahead of the tasks that need it.
    Decode(Arc<Window>, usize),
    Assemble(Arc<Window>, Slab),
}

/// A row of chunks that cut across the row-major order, such as those of time series, decoded once for many tasks.
pub(crate) struct Window {
    parts: Vec<(Slab, OnceLock<Result<Block, Fault>>)>,
}

impl Window {
    pub(crate) fn new(data: &dyn Data, slab: &Slab) -> Arc<Self> {
        let parts = slab
            .parts(|slab| data.split(slab))
            .map(|(part, _)| (part, OnceLock::new()));
        Arc::new(Self {
            parts: parts.collect(),
        })
    }

    fn part(&self, data: &dyn Data, index: usize) -> Result<&Block, Fault> {
        let (slab, block) = &self.parts[index];
        block
            .get_or_init(|| data.read_block(slab))
            .as_ref()
            .map_err(Fault::clone)
    }

    /// The elements of a slab within the window.
    pub(crate) fn assemble(&self, data: &dyn Data, slab: &Slab) -> Result<Block, Fault> {
        let mut pieces = Block::default();
        let mut places = vec![0; slab.element_count() as usize];
        let mut next_place = 0;
        for (index, (part, _)) in self.parts.iter().enumerate() {
            let Some(common) = part.intersection(slab) else {
                continue;
            };
            let block = self.part(data, index)?;
            let Ok(()) = common.for_each_run_in::<Infallible>(part, |run| {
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
    let leading_axis = |slab: &Slab| slab.spans().iter().position(|span| span.count > 1);
    let split = move |slab: &Slab| match (data.split(slab), leading_axis(slab)) {
        (split, _) if order == Order::Stored || split == Split::Constant => split,
        (cut @ Split::Cut { axis, .. }, leading) if Some(axis) == leading => cut,
        _ if blocks_in(slab) <= LARGEST_WINDOW => Split::Whole,
        (cut @ Split::Cut { .. }, _) if order == Order::Panels => cut,
        (_, Some(axis)) => Split::Cut {
            axis,
            count: slab.spans()[axis].count / 2,
        },
        (_, None) => Split::Whole,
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
                let decoding: Vec<_> = (0..window.parts.len())
                    .map(|index| Task::Decode(Arc::clone(&window), index))
                    .collect();
                let assembling = part
                    .blocks(block_length)
                    .map(move |slab| Task::Assemble(Arc::clone(&window), slab));
                Box::new(decoding.into_iter().chain(assembling))
            }
        },
    )
}

impl Task {
    /// Roughly the megabytes that the task takes while it is in flight.
    pub(crate) fn weight(&self, data: &dyn Data) -> u64 {
        match self {
            Self::Read(slab) => slab.element_count().div_ceil(data.block_length().max(1)),
            Self::Constant(_) | Self::Decode(..) | Self::Assemble(..) => 1,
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
            // An error is reported by the first task that needs the part, and so in order.
            Self::Decode(window, index) => {
                _ = window.part(data, index);
                Box::new(std::iter::empty())
            }
            Self::Assemble(window, slab) => one(window.assemble(data, &slab), slab, 1),
        }
    }
}
