//! Deciding which rows of the last state an update can reuse, if their files have not changed.
//!
//! This is also the migration from older versions: what they left out, or may have got wrong, is read again.

use log::debug;

use crate::error::Error;
use crate::format::array::KeptArray;
use crate::format::contents::Recipe;
use crate::format::rows::{self, ObjectRow};
use crate::format::segment::{FULL_WEIGHT, Segment};
use crate::format::tables::Tables;

/// For each file of a segment, whether its rows are current, and are those that `wanted` would make.
pub(super) fn reusable(
    segment: &Segment,
    tables: &Tables,
    current: &[bool],
    wanted: &Recipe,
) -> Result<Vec<bool>, Error> {
    if segment.recipe == *wanted {
        return Ok(current.to_vec());
    }
    let contents = &wanted.contents;
    let depends_on_rules =
        contents.logical || contents.statistics || contents.keep_values.is_some();
    // Format version 1 put a file of any size into one batch, which a search has to hold in memory.
    let has_huge_batch = tables
        .batches
        .iter()
        .any(|batch| batch.weight > 2 * FULL_WEIGHT);
    if segment.recipe.contents != *contents || depends_on_rules || has_huge_batch {
        debug!(
            "segment {}: read again, since it was made with other options, rules or limits",
            segment.number
        );
        return Ok(vec![false; current.len()]);
    }
    let mut reusable = tables.without_faulty_files(current)?;
    for batch in 0..tables.batches.len() {
        for row in tables.objects.rows::<ObjectRow>(batch, current)? {
            reusable[rows::ordinal_of(row.file_id)] &= !lacks_values(&row);
        }
    }
    Ok(reusable)
}

/// Whether the row is a small dataset's, and yet lacks its values or their exact type.
fn lacks_values(row: &ObjectRow) -> bool {
    let array = row
        .data
        .as_deref()
        .and_then(|text| KeptArray::parse(text).ok());
    row.kind == &b"dataset"[..]
        && array.is_none_or(|array| array.is_small() && !array.has_exact_values())
}
