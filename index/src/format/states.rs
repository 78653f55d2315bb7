//! Finding the rows for a file in a given state.

use h5q_core::backend::Stamp;

use super::rows;
use super::tables::Tables;
use super::text::Text;
use crate::error::Error;
use crate::paths::{StateKey, state_key, unescaped};

/// The state that each current file of a segment was indexed in, with its id. Those that no stamp vouches for are left out.
pub(crate) fn of_segment(tables: &Tables, current: &[bool]) -> Result<Vec<(StateKey, i64)>, Error> {
    tables.files.with_group(0, |group| {
        let numbers = |name| group.column::<i64>(name);
        let (ids, paths, is_checkable) = (
            numbers("file_id")?,
            group.column::<Text>("file")?,
            group.column::<bool>("is_checkable")?,
        );
        let (sizes, modified, changed, versions) = (
            numbers("size")?,
            numbers("modified_ns")?,
            numbers("changed_ns")?,
            numbers("version")?,
        );
        let state = |row: usize| {
            let stamp = Stamp {
                size: sizes[row] as u64,
                modified: modified[row],
                changed: changed[row],
                version: versions[row] as u64,
            };
            (state_key(&unescaped(&paths[row]), stamp), ids[row])
        };
        let counts = |row: &usize| {
            is_checkable[*row] && current.get(rows::place_of(ids[*row])) == Some(&true)
        };
        Ok((0..ids.len()).filter(counts).map(state).collect())
    })
}

/// The id of each file, by its path and its stamp.
#[derive(Default)]
pub(crate) struct States(rustc_hash::FxHashMap<StateKey, i64>);

impl States {
    pub(crate) fn new(segments: Vec<Vec<(StateKey, i64)>>) -> Self {
        let mut states = Self::default();
        states.0.reserve(segments.iter().map(Vec::len).sum());
        states.0.extend(segments.into_iter().flatten());
        states
    }

    pub(crate) fn find(&self, absolute: &[u8], stamp: Option<Stamp>) -> Option<i64> {
        self.0.get(&state_key(absolute, stamp?)).copied()
    }
}
