//! A least-recently-used cache of decoded rows, with a budget in bytes.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock};

use h5q_core::Fault;
use rustc_hash::FxHashMap;

use crate::parallel::lock;

/// After updates, neighbouring files lie in different segments, and a search goes to and fro between those. An entry
/// that was used within this many lookups may take the cache to twice its budget, or it would be decoded again each time.
const RECENT_LOOKUPS: u64 = 256;

type Slot<V> = Arc<OnceLock<Result<Arc<V>, Fault>>>;

struct Entry<V> {
    slot: Slot<V>,
    weight: usize,
    last_use: u64,
}

struct State<K, V> {
    entries: FxHashMap<K, Entry<V>>,
    weight: usize,
    clock: u64,
}

pub(super) struct Cache<K, V> {
    state: Mutex<State<K, V>>,
    budget: usize,
}

impl<K: Copy + Eq + Hash, V> Cache<K, V> {
    pub(super) fn new(budget: usize) -> Self {
        let state = Mutex::new(State {
            entries: FxHashMap::default(),
            weight: 0,
            clock: 0,
        });
        Self { state, budget }
    }

    pub(super) fn has_room_for(&self, weight: usize) -> bool {
        lock(&self.state).weight.saturating_add(weight) <= self.budget
    }

    /// The value for a key. `weight` and `load` run only on a miss, and other threads wait for that same `load`.
    pub(super) fn get(
        &self,
        key: K,
        weight: impl FnOnce() -> usize,
        load: impl FnOnce() -> Result<V, Fault>,
    ) -> Result<Arc<V>, Fault> {
        let slot = self.slot(key, weight);
        slot.get_or_init(|| load().map(Arc::new)).clone()
    }

    fn slot(&self, key: K, weight: impl FnOnce() -> usize) -> Slot<V> {
        let state = &mut *lock(&self.state);
        state.clock += 1;
        if let Some(entry) = state.entries.get_mut(&key) {
            entry.last_use = state.clock;
            return Arc::clone(&entry.slot);
        }
        let weight = weight().min(self.budget);
        state.weight += weight;
        self.evict(state);
        let (slot, last_use) = (Slot::default(), state.clock);
        let entry = Entry {
            slot,
            weight,
            last_use,
        };
        Arc::clone(&state.entries.entry(key).or_insert(entry).slot)
    }

    fn evict(&self, state: &mut State<K, V>) {
        while state.weight > self.budget
            && let Some((&key, oldest)) =
                state.entries.iter().min_by_key(|(_, entry)| entry.last_use)
            && (oldest.last_use + RECENT_LOOKUPS < state.clock || state.weight > 2 * self.budget)
        {
            state.weight -= oldest.weight;
            state.entries.remove(&key);
        }
    }
}
