//! A hash index from a file's path and stamp to its id. A hit means that the file has not changed since it was indexed.

use h5q_core::backend::Stamp;
use rustc_hash::FxHashMap;
use twox_hash::XxHash3_128;

use super::rows;
use super::tables::Tables;
use super::text::Text;
use crate::error::Error;
use crate::paths::unescaped;

/// A hash of a path and a stamp. With 128 bits, a collision can be ignored, so the paths need not be kept in memory.
type StampKey = [u64; 2];

/// The keys and file ids of one segment.
pub(crate) type StampEntries = Vec<(StampKey, i64)>;

fn key(absolute: &[u8], stamp: Stamp) -> StampKey {
    let halves = |hash: u128| [hash as u64, (hash >> 64) as u64];
    let [low, high] = halves(XxHash3_128::oneshot(absolute));
    let (modified, changed) = (stamp.modified as u64, stamp.changed as u64);
    let parts = [low, high, stamp.size, modified, changed, stamp.version];
    halves(XxHash3_128::oneshot(
        parts.map(u64::to_le_bytes).as_flattened(),
    ))
}

/// The entries for the `chosen` files of a segment, without those that can change while their stamp stays the same.
pub(crate) fn of_segment(tables: &Tables, chosen: &[bool]) -> Result<StampEntries, Error> {
    let numbers = |name| tables.file_column::<i64>(name);
    let (ids, sizes, versions) = (numbers("file_id")?, numbers("size")?, numbers("version")?);
    let (modified, changed) = (numbers("modified_ns")?, numbers("changed_ns")?);
    let paths = tables.file_column::<Text>("file")?;
    let is_checkable = tables.file_column::<bool>("is_checkable")?;
    let entry = |row: usize| {
        let stamp = Stamp {
            size: sizes[row] as u64,
            modified: modified[row],
            changed: changed[row],
            version: versions[row] as u64,
        };
        (key(&unescaped(&paths[row]), stamp), ids[row])
    };
    let is_usable = |&row: &usize| is_checkable[row] && rows::is_chosen(chosen, ids[row]);
    Ok((0..ids.len()).filter(is_usable).map(entry).collect())
}

#[derive(Default)]
pub(crate) struct StampIndex(FxHashMap<StampKey, i64>);

impl StampIndex {
    /// If two segments have the same key, the later one wins.
    pub(crate) fn new(segments: Vec<StampEntries>) -> Self {
        let mut index = Self::default();
        index.0.reserve(segments.iter().map(Vec::len).sum());
        index.0.extend(segments.into_iter().flatten());
        index
    }

    pub(crate) fn find(&self, absolute: &[u8], stamp: Option<Stamp>) -> Option<i64> {
        self.0.get(&key(absolute, stamp?)).copied()
    }
}
