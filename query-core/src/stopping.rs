//! Stopping a search, and letting a backend that waits for a server learn that nobody wants the answer any more.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    /// The switches that stop the searches for which this thread works.
    static SWITCHES: RefCell<Vec<Cancel>> = const { RefCell::new(Vec::new()) };
}

/// Whether the search that this thread works for has ended. A long wait should ask now and then, and give up.
pub fn is_search_stopped() -> bool {
    SWITCHES.with_borrow(|switches| switches.iter().any(Cancel::is_cancelled))
}

/// A switch, shared by its clones, that stops a search.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes the search return soon, even from the middle of a dataset.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
    /// Runs `work` on this thread, where a wait for a server then ends as soon as this switch is thrown.
    pub fn watching<T>(&self, work: impl FnOnce() -> T) -> T {
        let _watching = Watching::new(self);
        work()
    }
}

/// Makes [`is_search_stopped`] look at a switch, until this is dropped.
pub(crate) struct Watching(());

impl Watching {
    pub(crate) fn new(switch: &Cancel) -> Self {
        SWITCHES.with_borrow_mut(|switches| switches.push(switch.clone()));
        Self(())
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        SWITCHES.with_borrow_mut(Vec::pop);
    }
}
