//! What the threads that read one array share: chunks that were requested ahead, open shards, and which keys exist.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};

use h5q_arrays::Result;
use h5q_arrays::limits::MAX_CHUNK_BYTES;
use h5q_core::data::Slab;
use h5q_storage::{ByteSource, KeyStore};

use crate::chunk_keys::ChunkKeys;
use crate::codecs::ShardIndex;

/// The most chunks that are requested together, and the most that they may take once decoded.
const MOST_REQUESTS: usize = 48;
pub(crate) const MOST_BYTES_AHEAD: usize = 64 << 20;

/// How many requested chunks are remembered.
const MOST_REMEMBERED: usize = 1 << 14;

/// Each open shard on a disk holds a descriptor.
const MOST_OPEN_KEYS: usize = 16;

/// After this many absent keys the array is taken to be sparse, and listing its keys is cheaper than asking for each.
const ABSENT_BEFORE_LISTING: u64 = 1024;
const MOST_LISTED_KEYS: usize = 1 << 22;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Holds the [`Fetches`] of an array for as long as any thread reads it.
#[derive(Default)]
pub(crate) struct SharedFetches(Mutex<Weak<Fetches>>);

impl SharedFetches {
    pub(crate) fn get(&self, keys: &Arc<dyn KeyStore>, chunk_keys: ChunkKeys) -> Arc<Fetches> {
        let mut shared = lock(&self.0);
        let fetches = shared.upgrade().unwrap_or_else(|| {
            Arc::new(Fetches {
                keys: Arc::clone(keys),
                chunk_keys,
                ahead: Mutex::default(),
                open_keys: Mutex::default(),
                absent_count: AtomicU64::new(0),
                written: OnceLock::new(),
            })
        });
        *shared = Arc::downgrade(&fetches);
        fetches
    }
}

/// A shard, or a large chunk without codecs, of which ranges are read.
pub(crate) struct OpenKey {
    pub(crate) bytes: Arc<dyn ByteSource>,
    pub(crate) index: Option<ShardIndex>,
    /// The shard's chunks before this number have been prefetched, as far as they were wanted.
    pub(crate) prefetched: AtomicU64,
}

/// One thread fills it, while others may wait for it.
type Slot<T> = Arc<OnceLock<Result<Option<T>>>>;

/// Chunks that are to be requested together, by their numbers.
type Batch = Vec<(u64, Slot<Vec<u8>>)>;

#[derive(Default)]
struct Ahead {
    /// The chunks that have been requested and not yet taken, by number.
    slots: BTreeMap<u64, Slot<Vec<u8>>>,
    /// The latest that have been requested, taken or not. Threads run out of step, and must not request those of another.
    requested: BTreeSet<u64>,
    /// How many chunks the last batch had. Batches start small, since a search may stop at its first match.
    batch_length: usize,
}

pub(crate) struct Fetches {
    pub(crate) keys: Arc<dyn KeyStore>,
    pub(crate) chunk_keys: ChunkKeys,
    ahead: Mutex<Ahead>,
    open_keys: Mutex<VecDeque<(u64, Slot<Arc<OpenKey>>)>>,
    absent_count: AtomicU64,
    /// The numbers of the keys that exist, sorted. `None` if they cannot be listed.
    written: OnceLock<Option<Vec<u64>>>,
}

impl Fetches {
    /// The numbers of the keys that exist, if they have been listed.
    pub(crate) fn written(&self) -> Option<&[u64]> {
        self.written.get()?.as_deref()
    }

    pub(crate) fn may_exist(&self, number: u64) -> bool {
        self.written()
            .is_none_or(|written| written.binary_search(&number).is_ok())
    }

    fn note_if_absent<T>(&self, found: Option<T>) -> Option<T> {
        if found.is_none() && self.absent_count.fetch_add(1, Relaxed) >= ABSENT_BEFORE_LISTING {
            self.written.get_or_init(|| self.list());
        }
        found
    }

    fn list(&self) -> Option<Vec<u64>> {
        let folder = &self.chunk_keys.folder;
        log::debug!("listing the chunks of /{folder}, since many are absent");
        let mut numbers = Vec::new();
        let listed = self.keys.walk(folder, &mut |key, _| {
            numbers.extend(self.chunk_keys.number_of(key));
            match numbers.len() < MOST_LISTED_KEYS {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        });
        numbers.sort_unstable();
        (listed.is_ok() && numbers.len() < MOST_LISTED_KEYS).then_some(numbers)
    }

    /// The value of a key. From a server, the next chunks of `wanted` are requested with it.
    pub(crate) fn get(
        &self,
        number: u64,
        wanted: &Slab,
        chunk_bytes: usize,
    ) -> Result<Option<Vec<u8>>> {
        if !self.keys.is_remote() {
            let found = self
                .keys
                .get(&self.chunk_keys.key(number), MAX_CHUNK_BYTES)?;
            return Ok(self.note_if_absent(found));
        }
        let most = (MOST_BYTES_AHEAD / chunk_bytes).clamp(1, MOST_REQUESTS);
        let (slot, batch) = self.claim(number, wanted, most);
        let keys: Vec<_> = batch
            .iter()
            .map(|(number, _)| self.chunk_keys.key(*number))
            .collect();
        for ((_, slot), value) in batch
            .into_iter()
            .zip(self.keys.get_many(&keys, MAX_CHUNK_BYTES))
        {
            _ = slot.set(value);
        }
        slot.wait();
        let value =
            Arc::try_unwrap(slot).map_or_else(|shared| shared.get().cloned(), OnceLock::into_inner);
        Ok(self.note_if_absent(value.expect("it has been waited for")?))
    }

    /// Takes the slot of one chunk. Also returns the slots that this thread has to fill.
    fn claim(&self, number: u64, wanted: &Slab, most: usize) -> (Slot<Vec<u8>>, Batch) {
        let mut ahead = lock(&self.ahead);
        if let Some(slot) = ahead.slots.remove(&number) {
            return (slot, Vec::new());
        }
        let own = Slot::default();
        let mut batch = vec![(number, Arc::clone(&own))];
        if !ahead.requested.insert(number) {
            // The array is being read for a second time.
            ahead.requested = BTreeSet::from([number]);
        }
        ahead.batch_length = (4 * ahead.batch_length).clamp(4.min(most), most);
        let later = std::iter::successors(Some(number), |&last| {
            self.chunk_keys.grid.next_touched(last, wanted)
        });
        for next in later.skip(1).take(4 * most) {
            if batch.len() == ahead.batch_length {
                break;
            }
            if self.may_exist(next)
                && !ahead.slots.contains_key(&next)
                && ahead.requested.insert(next)
            {
                batch.push((next, Arc::clone(ahead.slots.entry(next).or_default())));
            }
        }
        while ahead.requested.len() > MOST_REMEMBERED {
            ahead.requested.pop_first();
        }
        // Chunks that were requested and then not needed must not pile up.
        while ahead.slots.len() > 4 * most {
            ahead.slots.pop_first();
        }
        (own, batch)
    }

    /// Opens a key for reading ranges, unless it is open already. `read_index` reads a shard's index.
    pub(crate) fn open(
        &self,
        number: u64,
        read_index: impl FnOnce(&dyn ByteSource) -> Result<Option<ShardIndex>>,
    ) -> Result<Option<Arc<OpenKey>>> {
        let mut open_keys = lock(&self.open_keys);
        let known = open_keys.iter().position(|(open, _)| *open == number);
        let (_, slot) = known
            .and_then(|at| open_keys.remove(at))
            .unwrap_or_default();
        open_keys.push_front((number, Arc::clone(&slot)));
        open_keys.truncate(MOST_OPEN_KEYS);
        drop(open_keys);
        let open = || {
            let Some(bytes) = self.note_if_absent(self.keys.open(&self.chunk_keys.key(number))?)
            else {
                return Ok(None);
            };
            let index = read_index(&*bytes)?;
            Ok(Some(Arc::new(OpenKey {
                bytes,
                index,
                prefetched: AtomicU64::new(0),
            })))
        };
        slot.get_or_init(open).clone()
    }
}
