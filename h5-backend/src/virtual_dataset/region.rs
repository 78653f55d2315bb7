//! A selection whose elements are numbered, so that an element can be found from its number and back.

use std::ops::Range;

use h5q_core::data::{Slab, Span};
use h5q_core::{Fault, FaultKind};

use super::selection::{Block, Pattern, Selection};
use crate::model::dataset::Shape;
use crate::{Result, damaged};

/// How many steps it may take to sort out blocks that overlap.
const MAX_UNION_STEPS: usize = 1 << 24;

/// The selected indices on one axis, each with what is selected on the further axes.
#[derive(Default)]
pub(super) struct Region {
    /// Empty behind the last axis, where the region is one element.
    parts: Vec<Part>,
    count: u64,
}

/// Indices that all have the same selection on the further axes.
struct Part {
    pattern: Pattern,
    /// How many elements the earlier parts have.
    first: u64,
    inner: Region,
}

/// Elements that follow each other both in a region and in a slab.
#[derive(Clone, Copy)]
pub(super) struct Run {
    /// The first one's number in the region.
    pub(super) ordinal: u64,
    /// The first one's number in the slab.
    pub(super) offset: u64,
    pub(super) length: u64,
}

impl Region {
    /// The selection in a dataset of this shape.
    pub(super) fn new(selection: &Selection, shape: &[u64]) -> Result<Self> {
        let has_rank = |rank| rank == shape.len();
        match selection {
            Selection::All => Self::product(shape.iter().map(|&length| Pattern::range(0..length))),
            Selection::Regular(patterns) if has_rank(patterns.len()) => {
                Self::product(patterns.iter().copied())
            }
            Selection::Blocks(blocks) if blocks.iter().map(Vec::len).all(has_rank) => {
                Self::union(blocks.iter().collect(), 0, &mut 0)
            }
            Selection::Points(points) if points.iter().map(Shape::len).all(has_rank) => {
                let mut region = Self::default();
                for point in points {
                    let mut axes = point.iter().map(|&index| Pattern::new(index, 1, 1, 1));
                    region.push(
                        axes.next().unwrap_or(Pattern::range(0..0)),
                        Self::product(axes)?,
                    )?;
                }
                Ok(region)
            }
            _ => Err(damaged(format_args!(
                "a selection does not have the {} axes of its dataset",
                shape.len()
            ))),
        }
    }

    fn element() -> Self {
        Self {
            parts: Vec::new(),
            count: 1,
        }
    }

    fn product(patterns: impl DoubleEndedIterator<Item = Pattern>) -> Result<Self> {
        patterns.rev().try_fold(Self::element(), |inner, pattern| {
            let mut region = Self::default();
            region.push(pattern, inner).map(|()| region)
        })
    }

    /// Cuts `axis` wherever a block starts or ends, so that each cut has the same blocks throughout.
    fn union(mut blocks: Vec<&Block>, axis: usize, steps: &mut usize) -> Result<Self> {
        if blocks.first().is_some_and(|block| block.len() == axis) {
            return Ok(Self::element());
        }
        let mut edges: Vec<u64> = blocks
            .iter()
            .flat_map(|block| [block[axis].start, block[axis].end])
            .collect();
        edges.sort_unstable();
        edges.dedup();
        blocks.sort_by_key(|block| block[axis].start);
        let mut upcoming = blocks.into_iter().peekable();
        let mut covering = Vec::new();
        let mut region = Self::default();
        for cut in edges.windows(2) {
            covering.extend(std::iter::from_fn(|| {
                upcoming.next_if(|block| block[axis].start <= cut[0])
            }));
            covering.retain(|block| block[axis].end > cut[0]);
            *steps += covering.len();
            if *steps > MAX_UNION_STEPS {
                return Err(Fault::new(
                    FaultKind::Limit,
                    "a selection has too many blocks",
                ));
            }
            region.push(
                Pattern::range(cut[0]..cut[1]),
                Self::union(covering.clone(), axis + 1, steps)?,
            )?;
        }
        Ok(region)
    }

    fn push(&mut self, pattern: Pattern, inner: Self) -> Result<()> {
        let total = pattern
            .length
            .checked_mul(inner.count)
            .and_then(|added| added.checked_add(self.count));
        let total = total.filter(|_| pattern.end() < u64::MAX);
        let first = std::mem::replace(
            &mut self.count,
            total.ok_or_else(|| damaged("a selection has no end"))?,
        );
        if self.count > first {
            self.parts.push(Part {
                pattern,
                first,
                inner,
            });
        }
        Ok(())
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    /// The pattern on each axis, if the region is their product.
    pub(super) fn patterns(&self) -> Option<Vec<Pattern>> {
        let mut patterns = Vec::new();
        let mut region = self;
        while let [only] = &region.parts[..] {
            patterns.push(only.pattern);
            region = &only.inner;
        }
        region.parts.is_empty().then_some(patterns)
    }

    /// The same elements as a slab, if they are one.
    pub(super) fn as_slab(&self) -> Option<Slab> {
        let span = |pattern: Pattern| {
            let step = if pattern.is_solid() {
                1
            } else {
                (pattern.block == 1).then_some(pattern.stride)?
            };
            Some(Span {
                start: pattern.start,
                count: pattern.length,
                step,
            })
        };
        self.patterns()?
            .into_iter()
            .map(span)
            .collect::<Option<_>>()
            .map(Slab::new)
    }

    /// The smallest block that holds the region.
    pub(super) fn bounds(&self) -> Block {
        let bounds_of = |part: &Part| {
            std::iter::once(part.pattern.start..part.pattern.end())
                .chain(part.inner.bounds())
                .collect::<Block>()
        };
        let widen = |(left, right): (&Range<u64>, Range<u64>)| {
            left.start.min(right.start)..left.end.max(right.end)
        };
        self.parts
            .iter()
            .map(bounds_of)
            .reduce(|all, next| all.iter().zip(next).map(widen).collect())
            .unwrap_or_default()
    }

    /// The position of the element with this number, and how many follow it in its row, itself included.
    pub(super) fn locate(&self, mut ordinal: u64) -> (Shape, u64) {
        let mut position = Shape::new();
        let mut run_length = 1;
        let mut region = self;
        while let Some(part) =
            region.parts[..region.parts.partition_point(|part| part.first <= ordinal)].last()
        {
            let on_axis = (ordinal - part.first) / part.inner.count;
            ordinal = (ordinal - part.first) % part.inner.count;
            position.push(part.pattern.index(on_axis));
            run_length = part.pattern.run_from(on_axis);
            region = &part.inner;
        }
        (position, run_length)
    }

    /// Visits all that the region and a non-empty slab have in common.
    pub(super) fn runs_in(
        &self,
        slab: &Slab,
        visit: &mut dyn FnMut(Run) -> Result<()>,
    ) -> Result<()> {
        self.visit_runs(
            slab.spans(),
            Run {
                ordinal: 0,
                offset: 0,
                length: self.count.min(1),
            },
            visit,
        )
    }

    /// `origin` is where the earlier axes have led.
    fn visit_runs(
        &self,
        spans: &[Span],
        origin: Run,
        visit: &mut dyn FnMut(Run) -> Result<()>,
    ) -> Result<()> {
        let Some((span, inner_spans)) = spans.split_first() else {
            return if origin.length > 0 {
                visit(origin)
            } else {
                Ok(())
            };
        };
        let first_step_from = |index: u64| index.saturating_sub(span.start).div_ceil(span.step);
        for Part {
            pattern,
            first,
            inner,
        } in &self.parts
        {
            let mut step = first_step_from(pattern.start);
            while step < span.count {
                let index = span.start + step * span.step;
                let on_axis = pattern.count_below(index);
                if on_axis == pattern.length {
                    break;
                }
                if pattern.index(on_axis) != index {
                    step = first_step_from(pattern.index(on_axis));
                    continue;
                }
                let is_row = inner_spans.is_empty() && span.step == 1;
                let run = Run {
                    ordinal: origin.ordinal + first + on_axis * inner.count,
                    offset: origin.offset * span.count + step,
                    length: if is_row {
                        pattern.run_from(on_axis).min(span.count - step)
                    } else {
                        1
                    },
                };
                inner.visit_runs(inner_spans, run, visit)?;
                step += run.length;
            }
        }
        Ok(())
    }
}
