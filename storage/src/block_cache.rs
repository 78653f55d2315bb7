//! A small cache of file blocks for each thread, so that metadata is parsed in place without locks.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use h5q_core::Fault;

pub(crate) const BLOCK_BYTES: usize = 16 << 10;

/// The cache is direct-mapped: a block can only go into the slot `number % SLOTS`.
const SLOTS: usize = 4096;

/// Each thread may always hold `OWN_BLOCKS`. It can borrow more from `SPARE_BLOCKS`, which all threads share.
const OWN_BLOCKS: usize = 48;
static SPARE_BLOCKS: AtomicUsize = AtomicUsize::new((40 << 20) / BLOCK_BYTES);

/// Identifies a block by its file's [epoch](crate::CachedFile::epoch) and its number in that file.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Key {
    pub(crate) epoch: u64,
    pub(crate) number: u64,
}

impl Key {
    #[inline]
    fn slot(self) -> usize {
        self.number as usize % SLOTS
    }
}

/// A reference-counted slice of a file. It stays valid after the cache has evicted its block.
#[derive(Clone)]
pub struct Bytes {
    block: Rc<Vec<u8>>,
    /// The start in the upper 32 bits, and the length in the lower. That keeps `Bytes` small enough for two registers.
    span: u64,
}

/// The most that one [`Bytes`] can hold.
pub(crate) const MOST_BYTES: usize = u32::MAX as usize;

impl Bytes {
    #[inline]
    fn new(block: Rc<Vec<u8>>, range: Range<usize>) -> Self {
        Self {
            block,
            span: (range.start as u64) << 32 | range.len() as u64,
        }
    }

    #[inline]
    fn range(&self) -> Range<usize> {
        let start = (self.span >> 32) as usize;
        start..start + self.span as u32 as usize
    }

    /// The `length` bytes from `start`, or `None` if they reach beyond the end.
    #[inline]
    pub fn slice(self, start: usize, length: usize) -> Option<Self> {
        let whole = self.range();
        let end = start
            .checked_add(length)
            .filter(|&end| end <= whole.len())?;
        Some(Self::new(
            self.block,
            whole.start + start..whole.start + end,
        ))
    }
}

/// Keeps only the first 4 GiB of a longer vector. No metadata structure is that long.
impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        let length = bytes.len().min(MOST_BYTES);
        Self::new(Rc::new(bytes), 0..length)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.block[self.range()]
    }
}

thread_local! {
    static CACHE: RefCell<Cache> = const { RefCell::new(Cache { slots: Vec::new(), loaded: VecDeque::new(), borrowed_blocks: 0, reread_surplus: 0 }) };
}

/// A FIFO cache that grows only when it thrashes. Most files are read nearly in order, and are served fastest by a few
/// blocks that stay in the processor's cache.
struct Cache {
    slots: Vec<Slot>,
    /// The slots that hold a block, oldest first.
    loaded: VecDeque<usize>,
    /// How many blocks it has taken from [`SPARE_BLOCKS`].
    borrowed_blocks: usize,
    /// Recent reloads of evicted blocks, minus first loads. At `OWN_BLOCKS`, the cache counts as thrashing.
    reread_surplus: usize,
}

/// A slot keeps its key after its block is evicted, so that a reload of that block can be recognised.
#[derive(Clone, Default)]
struct Slot {
    key: Key,
    block: Option<Rc<Vec<u8>>>,
}

/// The bytes `range` of a block, if it is cached.
#[inline(always)]
pub(crate) fn get(key: Key, range: Range<usize>) -> Option<Bytes> {
    let look_up = |cache: &RefCell<Cache>| {
        let cache = cache.try_borrow().ok()?;
        let slot = cache.slots.get(key.slot()).filter(|slot| slot.key == key)?;
        slot.block.clone()
    };
    // The compiler inlines `try_with`, but not `with`.
    let block = CACHE.try_with(look_up).ok()??;
    (range.end <= block.len()).then(|| Bytes::new(block, range))
}

/// Loads a block with `fill`, caches it, and returns its bytes `range`. The block must be long enough for that range.
pub(crate) fn load(
    key: Key,
    range: Range<usize>,
    fill: impl FnOnce(&mut Vec<u8>) -> Result<(), Fault>,
) -> Result<Bytes, Fault> {
    CACHE.with_borrow_mut(|cache| {
        let index = key.slot();
        let mut block = cache
            .make_room(index, key)
            .filter(|block| Rc::strong_count(block) == 1)
            .unwrap_or_default();
        let outcome = fill(Rc::make_mut(&mut block));
        cache.slots[index] = Slot {
            key: if outcome.is_ok() { key } else { Key::default() },
            block: Some(Rc::clone(&block)),
        };
        outcome.map(|()| Bytes::new(block, range))
    })
}

impl Cache {
    /// Frees the slot `index` for `key`. Returns the evicted block, if any, so that its buffer can be reused.
    fn make_room(&mut self, index: usize, key: Key) -> Option<Rc<Vec<u8>>> {
        if self.slots.len() <= index {
            self.slots.resize(index + 1, Slot::default());
        }
        if let Some(occupant) = self.slots[index].block.take() {
            return Some(occupant);
        }
        let is_read_again = self.slots[index].key == key;
        self.reread_surplus = if is_read_again {
            OWN_BLOCKS.min(self.reread_surplus + 1)
        } else {
            self.reread_surplus.saturating_sub(1)
        };
        let take_spare_block = || {
            SPARE_BLOCKS
                .fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1))
                .is_ok()
        };
        if self.reread_surplus == OWN_BLOCKS && take_spare_block() {
            self.borrowed_blocks += 1;
        }
        self.loaded.push_back(index);
        let oldest = (self.loaded.len() > OWN_BLOCKS + self.borrowed_blocks)
            .then(|| self.loaded.pop_front())??;
        self.slots[oldest].block.take()
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        SPARE_BLOCKS.fetch_add(self.borrowed_blocks, Relaxed);
    }
}
