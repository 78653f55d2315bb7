//! The key of each chunk or shard of an array.

use std::fmt::Write;

use h5q_arrays::chunks::Grid;
use h5q_arrays::dataspace::Shape;

pub(crate) struct ChunkKeys {
    /// The array's folder in its store.
    pub(crate) folder: String,
    /// The part of the array that each key holds.
    pub(crate) grid: Grid,
    /// Whether keys start with `c`, as in Zarr 3 by default.
    pub(crate) has_prefix: bool,
    pub(crate) separator: char,
}

impl ChunkKeys {
    /// The key of the chunk with this number, such as `tas/c/0/1` or `tas/0.1`.
    pub(crate) fn key(&self, number: u64) -> String {
        let mut key = self.folder.clone();
        let position = self.grid.position(number);
        if self.has_prefix || position.is_empty() {
            key.push(if self.has_prefix { 'c' } else { '0' });
        }
        for index in position {
            if key.len() > self.folder.len() {
                key.push(self.separator);
            }
            _ = write!(key, "{index}");
        }
        key
    }

    /// The number of the chunk that has this key within the array's folder, if any has.
    pub(crate) fn number_of(&self, key: &str) -> Option<u64> {
        let indices = key.split(self.separator).skip(self.has_prefix.into());
        let position: Option<Shape> = indices
            .take(self.grid.chunk().len())
            .map(|index| index.parse().ok())
            .collect();
        let number = self.grid.number(&position?)?;
        (self.key(number)[self.folder.len()..] == *key).then_some(number)
    }
}
