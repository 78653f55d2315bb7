//! Listing folders on worker threads before the search reaches them, to hide the latency of slow storage.
//!
//! Each pending folder has a position, and positions sort in search order. Workers take the earliest pending folder, but
//! only from a window at the front, which bounds the memory of finished listings. The *reader* is the thread that
//! iterates over the files.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use h5q_core::backend::is_search_stopped;

use super::entry::{Content, Folder, Listed, Listing, Request, Role};
use crate::locking::lock;
use crate::source::stopped;

/// The size of the window, in folders and in the entries of finished listings.
pub(super) const FOLDERS_AHEAD: usize = 256;
const ENTRIES_AHEAD: usize = 50_000;

/// A path of indices. `[0, 3]` is the fourth entry of the first root.
pub(super) type Position = Vec<usize>;

enum Slot {
    Waiting(Folder),
    InProgress,
    Ready(Listed),
}

#[derive(Default)]
struct State {
    slots: BTreeMap<Position, Slot>,
    workers: usize,
    idle_workers: usize,
    is_closed: bool,
}

impl State {
    /// The earliest folder in the window that no thread has started to list.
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

    /// Takes the next waiting folder, and marks its slot as in progress.
    fn claim(&mut self) -> Option<(Position, Folder)> {
        let (position, slot) = self.next_waiting()?;
        match std::mem::replace(slot, Slot::InProgress) {
            Slot::Waiting(folder) => Some((position.clone(), folder)),
            _ => None,
        }
    }

    /// Queues those subfolders of a listing that are not queued yet.
    fn add_subfolders(&mut self, parent: &[usize], listing: &mut Listing) {
        for (index, entry) in listing.entries.iter_mut().enumerate() {
            if let Content::Folder(role) = &mut entry.content
                && let Some(role) = role.take()
            {
                let path = entry.path.clone();
                let waiting = Slot::Waiting(Folder { path, role });
                self.slots.insert([parent, &[index]].concat(), waiting);
            }
        }
    }
}

struct Shared {
    request: Request,
    list: fn(Folder, &Request) -> Listed,
    state: Mutex<State>,
    work_available: Condvar,
    listing_ready: Condvar,
}

/// The queue of pending folders. Dropping it tells the workers to stop, but does not join them: one may be blocked on a server.
pub(super) struct Prefetcher(Arc<Shared>);

impl Prefetcher {
    pub(super) fn new(request: Request, list: fn(Folder, &Request) -> Listed) -> Self {
        Self(Arc::new(Shared {
            request,
            list,
            state: Mutex::default(),
            work_available: Condvar::new(),
            listing_ready: Condvar::new(),
        }))
    }

    pub(super) fn add_root(&self, number: usize, folder: Folder) {
        let mut state = self.0.state();
        state.slots.insert(vec![number], Slot::Waiting(folder));
    }

    /// Queues the subfolders of a listing that the reader has entered, unless a worker already has.
    pub(super) fn descend(&self, position: &[usize], listing: &mut Listing) {
        self.0.state().add_subfolders(position, listing);
    }

    /// Returns the listing at a position, and drops all earlier ones. Waits if a worker is on it, and lists it here if none is.
    pub(super) fn take(&self, position: &[usize]) -> Listed {
        const POLL_INTERVAL: Duration = Duration::from_millis(50);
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
            let woken = shared.listing_ready.wait_timeout(state, POLL_INTERVAL);
            state = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        let slot = state.slots.remove(position);
        shared.wake_worker(state);
        match slot {
            Some(Slot::Ready(listed)) => listed,
            Some(Slot::Waiting(folder)) => (shared.list)(folder, &shared.request),
            _ => stopped().into(),
        }
    }
}

impl Drop for Prefetcher {
    fn drop(&mut self) {
        self.0.state().is_closed = true;
        self.0.work_available.notify_all();
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Wakes or starts one worker if there is work for it. Each worker that finds work wakes the next.
    fn wake_worker(self: &Arc<Self>, mut state: MutexGuard<'_, State>) {
        let request = &self.request;
        let most = request.storage.listing_threads(request.wants_stamps);
        let can_get_one = state.idle_workers > 0 || state.workers < most;
        if !can_get_one || state.next_waiting().is_none() {
            return;
        }
        if state.idle_workers > 0 {
            self.work_available.notify_one();
            return;
        }
        state.workers += 1;
        drop(state);
        let shared = Arc::clone(self);
        // If no thread can be started, the reader lists the folder itself.
        _ = std::thread::Builder::new().spawn(move || shared.work());
    }

    /// A worker's loop: lists waiting folders until the queue is closed.
    fn work(self: Arc<Self>) {
        let mut state = self.state();
        while !state.is_closed {
            let Some((position, folder)) = state.claim() else {
                state.idle_workers += 1;
                let woken = self.work_available.wait(state);
                state = woken.unwrap_or_else(PoisonError::into_inner);
                state.idle_workers -= 1;
                continue;
            };
            self.wake_worker(state);
            // A symbolic link may form a loop, and only the reader knows which folders it has visited.
            let may_descend = !matches!(
                folder.role,
                Role::Subfolder {
                    is_linked: true,
                    ..
                }
            );
            let mut listed = (self.list)(folder, &self.request);
            state = self.state();
            if let (true, Listed::Folder(listing)) = (may_descend, &mut listed) {
                state.add_subfolders(&position, listing);
            }
            let is_awaited = state.slots.keys().next() == Some(&position);
            state.slots.insert(position, Slot::Ready(listed));
            if is_awaited {
                self.listing_ready.notify_one();
            }
        }
    }
}
