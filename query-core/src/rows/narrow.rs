//! Narrowing a table by the conditions on its coordinates, before any of its values is read.

use super::gather::bounding_box;
use super::layout::Axes;
use super::plan::Condition;
use super::reader::TableReader;
use super::selection::{Selection, project};
use crate::Fault;
use crate::array::{Slab, Span};

/// Narrowing runs on one thread, so a condition along several axes is left to the tasks beyond this many cells.
const MAX_CELLS_ON_SEVERAL_AXES: u64 = 1 << 24;
const CELLS_AT_ONCE: u64 = 1 << 17;

/// The part of a table that can have matching rows.
pub(super) struct Narrowed {
    pub(super) slab: Slab,
    /// The plan's conjuncts that still have to be tested there, in that order.
    pub(super) conjuncts: Vec<usize>,
}

/// `None` if no row can match.
pub(super) fn narrow(reader: &TableReader<'_, '_>) -> Result<Option<Narrowed>, Fault> {
    let TableReader { plan, layout, .. } = *reader;
    let mut narrowed = Narrowed {
        slab: Slab::whole(&layout.shape),
        conjuncts: Vec::new(),
    };
    let row_count = narrowed.slab.element_count();
    if row_count == 0 {
        return Ok(None);
    }
    let cell_count = |slab: &Slab, axes: Axes| project(slab, axes).element_count();
    let mut conjuncts: Vec<_> = plan
        .conjuncts
        .iter()
        .map(|(condition, _)| (condition, layout.axes_of(condition)))
        .enumerate()
        .collect();
    conjuncts.sort_by_key(|(_, (_, axes))| cell_count(&narrowed.slab, *axes));

    for (number, (condition, axes)) in conjuncts {
        let is_on_coordinates = cell_count(&Slab::whole(&layout.shape), axes) < row_count;
        let is_quick =
            axes.count_ones() <= 1 || cell_count(&narrowed.slab, axes) <= MAX_CELLS_ON_SEVERAL_AXES;
        if !(is_on_coordinates && is_quick) {
            narrowed.conjuncts.push(number);
            continue;
        }
        let Some((bounds, passed)) = passing(reader, condition, &project(&narrowed.slab, axes))?
        else {
            return Ok(None);
        };
        if passed < bounds.element_count() {
            narrowed.conjuncts.push(number);
        }
        let span = |axis: usize| {
            if axes >> axis & 1 == 1 {
                &bounds
            } else {
                &narrowed.slab
            }
            .spans()[axis]
        };
        narrowed.slab = Slab::new((0..layout.shape.len()).map(span).collect());
    }
    Ok(Some(narrowed))
}

/// The bounding box of the cells for which a condition holds, and their number.
fn passing(
    reader: &TableReader<'_, '_>,
    condition: &Condition,
    cells: &Slab,
) -> Result<Option<(Slab, u64)>, Fault> {
    let mut found: Option<(Slab, u64)> = None;
    for slab in cells.blocks(CELLS_AT_ONCE) {
        let mut selection = Selection::new(reader, slab.clone());
        selection.retain(condition)?;
        if selection.len() > 0 {
            let bounds = bounding_box(&slab, &selection.positions());
            let (earlier, count) = found.unwrap_or((bounds.clone(), 0));
            found = Some((hull(&earlier, &bounds), count + selection.len() as u64));
        }
    }
    Ok(found)
}

fn hull(one: &Slab, other: &Slab) -> Slab {
    let span = |(one, other): (&Span, &Span)| {
        let start = one.start.min(other.start);
        Span {
            start,
            count: one.last().max(other.last()) + 1 - start,
            step: 1,
        }
    };
    Slab::new(one.spans().iter().zip(other.spans()).map(span).collect())
}
