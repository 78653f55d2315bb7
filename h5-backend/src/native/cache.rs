//! A small cache of file blocks for each thread, so that metadata is parsed in place without locks.

use std::cell::RefCell;
use std::ops::{Deref, Range};
use std::rc::Rc;

use crate::Result;

pub(super) const BLOCK_BYTES: usize = 16 << 10;
const SLOTS: usize = 256;

/// Bytes from the file. They keep their block alive, even once the cache has dropped it.
#[derive(Clone)]
pub(crate) struct Bytes {
    block: Rc<Vec<u8>>,
    range: Range<usize>,
}

impl Bytes {
    /// A part of these bytes, if they are that long.
    pub(super) fn slice(mut self, start: usize, length: usize) -> Option<Self> {
        let end = start.checked_add(length).filter(|&end| end <= self.range.len())?;
        self.range = self.range.start + start..self.range.start + end;
        Some(self)
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), block: Rc::new(bytes) }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.block[self.range.clone()]
    }
}

/// A block and its key: the file's epoch and the block's number.
type Slot = Option<((u64, u64), Rc<Vec<u8>>)>;

thread_local! {
    static CACHE: RefCell<[Slot; SLOTS]> = const { RefCell::new([const { None }; SLOTS]) };
}

/// The bytes `range` of a block. `load` must leave at least that many in the buffer that it is given.
#[inline]
pub(super) fn get(
    epoch: u64,
    number: u64,
    range: Range<usize>,
    load: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<Bytes> {
    CACHE.with_borrow_mut(|slots| {
        let slot = &mut slots[number as usize % SLOTS];
        if let Some((key, block)) = slot
            && *key == (epoch, number)
            && block.len() >= range.end
        {
            return Ok(Bytes { block: Rc::clone(block), range });
        }
        let mut block = slot.take().map(|it| it.1).filter(|it| Rc::strong_count(it) == 1).unwrap_or_default();
        load(Rc::make_mut(&mut block))?;
        *slot = Some(((epoch, number), Rc::clone(&block)));
        Ok(Bytes { block, range })
    })
}
