//! Keeping the segments that a search is in, and no more than that.

use std::sync::{Arc, Mutex, OnceLock};

use h5q_core::Fault;
use rustc_hash::FxHashMap;

use super::loaded::Loaded;
use crate::parallel::lock;

const BUDGET: usize = 160 << 20;

/// After updates a search goes to and fro between segments. One that was used within this many files is kept
/// whatever the budget says, or it would be decoded again for each of its files.
const RECENT_FILES: u64 = 256;

type Slot = Arc<OnceLock<Result<Arc<Loaded>, Fault>>>;

struct Kept {
    slot: Slot,
    weight: usize,
    last_use: u64,
}

#[derive(Default)]
struct State {
    by_position: FxHashMap<usize, Kept>,
    weight: usize,
    clock: u64,
}

#[derive(Default)]
pub(super) struct Cache(Mutex<State>);

impl Cache {
    pub(super) fn has_room_for(&self, weight: usize) -> bool {
        lock(&self.0).weight + weight <= BUDGET
    }

    /// The segment at a position. Threads that need it at once wait for the same `load`.
    pub(super) fn get(
        &self,
        position: usize,
        weight: usize,
        load: impl FnOnce() -> Result<Loaded, Fault>,
    ) -> Result<Arc<Loaded>, Fault> {
        let slot = lock(&self.0).slot(position, weight);
        slot.get_or_init(|| load().map(Arc::new)).clone()
    }
}

impl State {
    fn slot(&mut self, position: usize, weight: usize) -> Slot {
        self.clock += 1;
        if !self.by_position.contains_key(&position) {
            self.weight += weight;
            self.shrink();
        }
        let kept = self.by_position.entry(position).or_insert_with(|| Kept {
            slot: Slot::default(),
            weight,
            last_use: 0,
        });
        kept.last_use = self.clock;
        Arc::clone(&kept.slot)
    }

    fn shrink(&mut self) {
        while self.weight > BUDGET
            && let Some((&position, oldest)) = self.by_position.iter().min_by_key(|(_, kept)| kept.last_use)
            // A segment of a few huge files is used only a few times, but weighs more than all the rest.
            && (oldest.last_use + RECENT_FILES < self.clock || self.weight > 2 * BUDGET)
        {
            self.weight -= oldest.weight;
            self.by_position.remove(&position);
        }
    }
}
