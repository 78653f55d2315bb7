//! The table in a shard that says where each of its chunks lies.

use std::ops::Range;

use h5q_arrays::number::Order;
use h5q_arrays::{Result, damaged};

/// An offset and a length for each chunk, in row-major order.
pub(crate) struct ShardIndex {
    pub(super) entries: Vec<u8>,
    pub(super) order: Order,
    pub(super) shard_length: u64,
}

impl ShardIndex {
    pub(super) const ENTRY_BYTES: usize = 16;

    pub(crate) fn len(&self) -> u64 {
        (self.entries.len() / Self::ENTRY_BYTES) as u64
    }

    /// Where the chunk with this number within the shard lies, unless it was never written.
    pub(crate) fn range(&self, number: u64) -> Result<Option<Range<u64>>> {
        let words = &self.entries.as_chunks::<8>().0[2 * number as usize..];
        let [offset, length] = [words[0], words[1]].map(match self.order {
            Order::Big => u64::from_be_bytes,
            _ => u64::from_le_bytes,
        });
        match offset.checked_add(length) {
            _ if offset == u64::MAX && length == u64::MAX => Ok(None),
            Some(end) if end <= self.shard_length => Ok(Some(offset..end)),
            _ => Err(damaged("the shard's index points beyond its end")),
        }
    }
}
