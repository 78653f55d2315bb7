//! Pruning: leaving out the files of a segment whose attribute values show that they have no match.
//!
//! The planner decides, through [`h5q_core::Search::screen`]. This module lends it the segment's attribute columns.

use h5q_core::{Fault, Holdings, Prospect, Value};
use rustc_hash::FxHashMap;

use super::request::{Pruner, Request};
use crate::format::columns::RowGroup;
use crate::format::rows::{self, value_in};
use crate::format::tables::Tables;
use crate::format::text::Text;

/// Takes from `selected` the files whose walk could give neither a match nor a problem.
///
/// Returns the names of the attributes that the plan looked up, which the walk will read again.
pub(super) fn prune(
    pruner: &Pruner<'_>,
    request: &Request<'_>,
    tables: &Tables,
    selected: &mut [bool],
) -> Result<Vec<String>, Fault> {
    let mut attributes = AttributeIndex {
        tables,
        file_count: selected.len(),
        is_logical: request.is_logical,
        looked_up: Vec::new(),
    };
    let prospects = pruner(&mut attributes)?;
    let is_sound = tables.file_column::<bool>("is_sound")?;
    let has_links = tables.file_column::<bool>("has_links")?;
    for (file, (is_selected, prospect)) in selected.iter_mut().zip(prospects).enumerate() {
        // A file with a fault has to report it, and links can lead to other files or into a limit.
        let is_prunable = is_sound[file] && !(has_links[file] && request.minds_links);
        *is_selected &= !is_prunable || prospect != Prospect::Hopeless;
    }
    Ok(attributes.looked_up)
}

/// The attribute values of a segment's files, by name.
struct AttributeIndex<'a> {
    tables: &'a Tables,
    file_count: usize,
    is_logical: bool,
    looked_up: Vec<String>,
}

/// The `file_id`, `text` and `value` columns of some attributes.
type ValueColumns = (Vec<i64>, Vec<Option<Text>>, Vec<Option<Text>>);

/// Decodes the rows of one attribute name, in a row group that is sorted by name.
fn values_named(
    group: &RowGroup<'_>,
    name: &str,
    has_one_name: bool,
) -> parquet::errors::Result<ValueColumns> {
    let mut rows = 0..group.len();
    if !has_one_name {
        let names = group.column::<Text>("name")?;
        let start = names.partition_point(|other| **other < *name.as_bytes());
        rows = start..names.partition_point(|other| **other <= *name.as_bytes());
    }
    let cells = |column| group.selected(column, std::slice::from_ref(&rows));
    Ok((
        group.selected("file_id", std::slice::from_ref(&rows))?,
        cells("text")?,
        cells("value")?,
    ))
}

impl Holdings for AttributeIndex<'_> {
    fn file_count(&self) -> usize {
        self.file_count
    }

    fn are_properties_stored(&self) -> bool {
        !self.is_logical
    }

    fn judge(
        &mut self,
        name: &str,
        test: &dyn Fn(&Value<'_>) -> Prospect,
    ) -> Result<Vec<Prospect>, Fault> {
        self.looked_up.push(name.to_owned());
        let tables = self.tables;
        let mut prospects = vec![Prospect::Hopeless; self.file_count];
        for number in (0..tables.batches.len()).filter_map(|batch| tables.group_of(batch, name)) {
            let read =
                |group: &RowGroup<'_>| values_named(group, name, tables.has_one_name(number));
            let (file_ids, texts, others) = tables.attributes.with_group(number, read)?;
            // Each distinct value is decoded and tested once.
            let mut tested = FxHashMap::default();
            for ((&file_id, text), other) in file_ids.iter().zip(&texts).zip(&others) {
                let cells = (text.as_deref(), other.as_deref());
                let test =
                    || value_in(cells.0, cells.1).map_or(Prospect::Doubtful, |value| test(&value));
                if let Some(prospect) = prospects.get_mut(rows::ordinal_of(file_id)) {
                    *prospect = (*prospect).max(*tested.entry(cells).or_insert_with(test));
                }
            }
        }
        Ok(prospects)
    }
}
