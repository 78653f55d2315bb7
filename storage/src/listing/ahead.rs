//! Listing folders on other threads before their turn comes.
//!
//! Every folder that is known and not yet delivered has a position, which sorts as the search will reach
//! it. Helpers take the earliest, and only near the head, which bounds the listings that wait in memory.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use h5q_core::backend::is_search_stopped;

use super::entry::{Content, Folder, Listed, Listing, Role};
use super::request::Request;
use crate::locking::lock;
use crate::source::stopped;

/// How far ahead of the search the helpers go, in folders and in their entries.
pub(super) const FOLDERS_AHEAD: usize = 256;
const ENTRIES_AHEAD: usize = 50_000;

/// The number of the root, and then the place of each folder on the way among its parent's entries.
pub(super) type Position = Vec<usize>;

enum Slot {
    Waiting(Folder),
    InProgress,
    Ready(Listed),
}

#[derive(Default)]
struct State {
    slots: BTreeMap<Position, Slot>,
    helpers: usize,
    idle_helpers: usize,
    is_closed: bool,
}

impl State {
    /// The earliest folder that waits, if it is near enough.
    fn next_waiting(&mut self) -> Option<(&Position, &mut Slot)> {
        let mut entries = 0;
        let is_near = |(_, slot): &(_, &mut Slot)| {
            if let Slot::Ready(Listed::Folder(listing)) = slot {
                entries += listing.entries.len();
            }
            entries < ENTRIES_AHEAD
        };
        let mut near = self
            .slots
            .iter_mut()
            .take(FOLDERS_AHEAD)
            .take_while(is_near);
        near.find(|(_, slot)| matches!(slot, Slot::Waiting(_)))
    }

    fn claim(&mut self) -> Option<(Position, Folder)> {
        let (position, slot) = self.next_waiting()?;
        match std::mem::replace(slot, Slot::InProgress) {
            Slot::Waiting(folder) => Some((position.clone(), folder)),
            _ => None,
        }
    }

    fn add_subfolders(&mut self, parent: &[usize], listing: &mut Listing) {
        for (place, entry) in listing.entries.iter_mut().enumerate() {
            if let Content::Folder(role) = &mut entry.content
                && let Some(role) = role.take()
            {
                let path = entry.path.clone();
                let waiting = Slot::Waiting(Folder { path, role });
                self.slots.insert([parent, &[place]].concat(), waiting);
            }
        }
    }
}

struct Shared {
    request: Request,
    list: fn(Folder, &Request) -> Listed,
    state: Mutex<State>,
    wakes_helper: Condvar,
    wakes_reader: Condvar,
}

/// The folders that are yet to be delivered. Its helpers end when it is dropped, and nobody waits for them.
pub(super) struct Ahead(Arc<Shared>);

impl Ahead {
    pub(super) fn new(request: Request, list: fn(Folder, &Request) -> Listed) -> Self {
        Self(Arc::new(Shared {
            request,
            list,
            state: Mutex::default(),
            wakes_helper: Condvar::new(),
            wakes_reader: Condvar::new(),
        }))
    }

    pub(super) fn add_root(&self, number: usize, folder: Folder) {
        self.0
            .state()
            .slots
            .insert(vec![number], Slot::Waiting(folder));
    }

    /// Lets the subfolders of a listing be listed, if they are not yet.
    pub(super) fn descend(&self, position: &[usize], listing: &mut Listing) {
        self.0.state().add_subfolders(position, listing);
    }

    /// The listing at a position. All earlier ones are forgotten.
    pub(super) fn take(&self, position: &[usize]) -> Listed {
        const PATIENCE: Duration = Duration::from_millis(50);
        let shared = &self.0;
        let mut state = shared.state();
        while let Some(earlier) = state
            .slots
            .first_entry()
            .filter(|first| &first.key()[..] < position)
        {
            earlier.remove();
        }
        while matches!(state.slots.get(position), Some(Slot::InProgress)) && !is_search_stopped() {
            let woken = shared.wakes_reader.wait_timeout(state, PATIENCE);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        let slot = state.slots.remove(position);
        shared.call_helper(state);
        match slot {
            Some(Slot::Ready(listed)) => listed,
            Some(Slot::Waiting(folder)) => (shared.list)(folder, &shared.request),
            _ => stopped().into(),
        }
    }
}

impl Drop for Ahead {
    fn drop(&mut self) {
        self.0.state().is_closed = true;
        self.0.wakes_helper.notify_all();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Wakes or starts one helper if there is work for it. That one calls the next.
    fn call_helper(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let most = self
            .request
            .storage
            .listing_threads(self.request.wants_stamps);
        let can_get_one = state.idle_helpers > 0 || state.helpers < most;
        if !can_get_one || state.next_waiting().is_none() {
            return;
        }
        if state.idle_helpers > 0 {
            self.wakes_helper.notify_one();
            return;
        }
        state.helpers += 1;
        drop(state);
        let shared = Arc::clone(self);
        // Without the helper, the reader lists the folder itself.
        _ = std::thread::Builder::new().spawn(move || shared.help());
    }

    fn help(self: Arc<Self>) {
        let mut state = self.state();
        while !state.is_closed {
            let Some((position, folder)) = state.claim() else {
                state.idle_helpers += 1;
                state = self
                    .wakes_helper
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                state.idle_helpers -= 1;
                continue;
            };
            self.call_helper(state);
            // Only the reader knows whether a link leads back to where it has been.
            let may_descend = !matches!(folder.role, Role::Linked);
            let mut listed = (self.list)(folder, &self.request);
            state = self.state();
            if let (true, Listed::Folder(listing)) = (may_descend, &mut listed) {
                state.add_subfolders(&position, listing);
            }
            let is_awaited = state.slots.keys().next() == Some(&position);
            state.slots.insert(position, Slot::Ready(listed));
            if is_awaited {
                self.wakes_reader.notify_one();
            }
        }
    }
}
