//! A small cache of file blocks for each thread, so that metadata is parsed in place without locks.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use h5q_core::Fault;

pub(crate) const BLOCK_BYTES: usize = 16 << 10;

/// A block's number decides its slot.
const SLOTS: usize = 4096;

/// What each thread may hold, and what all together may hold beyond that.
const OWN_BLOCKS: usize = 48;
static SPARE_BLOCKS: AtomicUsize = AtomicUsize::new((40 << 20) / BLOCK_BYTES);

/// Names a block: its file's epoch, which no other file has, and its number in that file.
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

/// Bytes from a file. They keep their block alive, even once the cache has dropped it.
#[derive(Clone)]
pub struct Bytes {
    block: Rc<Vec<u8>>,
    /// The start in the upper half, and the length in the lower. As two words, `Bytes` are passed in registers.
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

    /// A part of these bytes, if they are that long.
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

/// Of a vector of 4 GiB or more, which no structure is, only the start is kept.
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
    static CACHE: RefCell<Cache> = const { RefCell::new(Cache { slots: Vec::new(), loaded: VecDeque::new(), extra: 0, pressure: 0 }) };
}

/// Most files are read nearly in order, and a few blocks that stay in the processor's cache serve them
/// best. The cache grows only while most of what it reads has been read before.
struct Cache {
    slots: Vec<Slot>,
    /// The slots that hold a block, oldest first.
    loaded: VecDeque<usize>,
    /// How many blocks it has taken from [`SPARE_BLOCKS`].
    extra: usize,
    /// By how many the blocks read again have lately outnumbered those read for the first time.
    pressure: usize,
}

/// The key outlives the block, which shows when a block is read again.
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
    // Unlike `with`, this is inlined.
    let block = CACHE.try_with(look_up).ok()??;
    (range.end <= block.len()).then(|| Bytes::new(block, range))
}

/// Caches a block that `fill` reads, and returns its bytes `range`, which it must have.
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
    /// Returns the block that has to go, for its buffer.
    fn make_room(&mut self, index: usize, key: Key) -> Option<Rc<Vec<u8>>> {
        if self.slots.len() <= index {
            self.slots.resize(index + 1, Slot::default());
        }
        if let Some(occupant) = self.slots[index].block.take() {
            return Some(occupant);
        }
        let is_read_again = self.slots[index].key == key;
        self.pressure = if is_read_again {
            OWN_BLOCKS.min(self.pressure + 1)
        } else {
            self.pressure.saturating_sub(1)
        };
        let take_spare_block = || {
            SPARE_BLOCKS
                .fetch_update(Relaxed, Relaxed, |spare| spare.checked_sub(1))
                .is_ok()
        };
        if self.pressure == OWN_BLOCKS && take_spare_block() {
            self.extra += 1;
        }
        self.loaded.push_back(index);
        let oldest =
            (self.loaded.len() > OWN_BLOCKS + self.extra).then(|| self.loaded.pop_front())??;
        self.slots[oldest].block.take()
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        SPARE_BLOCKS.fetch_add(self.extra, Relaxed);
    }
}
