//! Proving that no two mappings give the same element, which lets each source be read by itself.

use super::region::Region;
use super::selection::{Block, Pattern};

/// After this many comparisons the proof is given up. Reading is then slower, but still right.
const MAX_COMPARISONS: usize = 1 << 22;

struct Outline<'a> {
    bounds: &'a Block,
    patterns: Vec<Pattern>,
}

/// `true` only if no element lies in two of the regions, or twice in one. Each comes with its bounds.
pub(super) fn are_disjoint<'a>(regions: impl Iterator<Item = (&'a Region, &'a Block)>) -> bool {
    let outlines = regions.map(|(region, bounds)| {
        Some(Outline {
            bounds,
            patterns: region.patterns()?,
        })
    });
    let Some(mut outlines) = outlines.collect::<Option<Vec<_>>>() else {
        return false;
    };
    let Some(axis) = most_varied_axis(&outlines) else {
        return outlines.len() <= 1;
    };
    outlines.sort_by_key(|outline| outline.bounds[axis].start);
    let neighbours = outlines.iter().enumerate().flat_map(|(index, outline)| {
        let end = outline.bounds[axis].end;
        let later = outlines[index + 1..]
            .iter()
            .take_while(move |later| later.bounds[axis].start < end);
        later.map(move |later| (outline, later))
    });
    neighbours.enumerate().all(|(compared, (earlier, later))| {
        let mut axes = earlier.patterns.iter().zip(&later.patterns);
        compared < MAX_COMPARISONS && axes.any(|(left, right)| never_meet(*left, *right))
    })
}

/// The axis along which the regions are spread the most, so that few of them are neighbours.
fn most_varied_axis(outlines: &[Outline<'_>]) -> Option<usize> {
    (0..outlines.first()?.bounds.len()).max_by_key(|&axis| {
        let mut starts: Vec<u64> = outlines
            .iter()
            .map(|outline| outline.bounds[axis].start)
            .collect();
        starts.sort_unstable();
        starts.dedup();
        starts.len()
    })
}

fn never_meet(left: Pattern, right: Pattern) -> bool {
    let (earlier, later) = if left.start <= right.start {
        (left, right)
    } else {
        (right, left)
    };
    let shift = (later.start - earlier.start) % earlier.stride;
    let keeps_step = later.stride == earlier.stride || later.length <= later.block;
    let fits_in_gaps =
        keeps_step && shift >= earlier.block && later.block <= earlier.stride - shift;
    earlier.end() <= later.start || fits_in_gaps
}
