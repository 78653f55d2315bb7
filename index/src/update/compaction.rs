//! Choosing the segments whose current rows are copied to new ones.

use crate::format::manifest::Manifest;
use crate::format::segment::FULL_WEIGHT;

/// Every update adds a segment. Once this many are small, they become one.
const MOST_SMALL_SEGMENTS: usize = 8;

/// The places of the segments that are mostly dead, and of the small ones if they are many.
pub(super) fn due(manifest: &Manifest) -> Vec<usize> {
    let segments = &manifest.description.segments;
    let living = |place: usize| {
        manifest.current[place]
            .iter()
            .filter(|&&is_current| is_current)
            .count()
    };
    let is_small = |place: &usize| segments[*place].weight < FULL_WEIGHT / 4;
    let has_many_small = (0..segments.len()).filter(is_small).count() > MOST_SMALL_SEGMENTS;
    let is_due = |place: &usize| {
        living(*place) * 2 < segments[*place].files || has_many_small && is_small(place)
    };
    (0..segments.len()).filter(is_due).collect()
}
