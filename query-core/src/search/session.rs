//! State by its lifetime: a whole search, one source, one task.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Search;
use super::group::Identity;
use super::relatives::Question;
use super::resolve::{LinkedFiles, Listings};
use crate::backend::{Backend, Source};
use crate::{Fault, FaultKind, Plan, Problem};

/// What all threads of one search share.
pub(crate) struct Run<'a> {
    pub(super) settings: &'a Search,
    pub(super) plan: &'a Plan,
    pub(super) backend: &'a dyn Backend,
    pub(super) stopped: AtomicBool,
}

impl<'a> Run<'a> {
    pub(super) fn new(settings: &'a Search, plan: &'a Plan, backend: &'a dyn Backend) -> Self {
        Self { settings, plan, backend, stopped: AtomicBool::new(false) }
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed) || self.settings.cancel.0.load(Relaxed)
    }
}

/// What the tasks of one source share. It holds no open file.
pub(crate) struct Scope {
    pub(crate) source: Source,
    /// Set once nothing more is wanted from this source.
    pub(super) abandoned: AtomicBool,
    pub(super) entered: Mutex<FxHashSet<Identity>>,
    pub(super) answers: Mutex<FxHashMap<Question, bool>>,
    pub(super) listings: Mutex<Listings>,
}

impl Scope {
    pub(super) fn new(source: Source) -> Self {
        let (abandoned, entered, answers, listings) = Default::default();
        Self { source, abandoned, entered, answers, listings }
    }
}

/// One task's view of the search, on one thread.
pub(crate) struct Session<'a> {
    pub(super) run: &'a Run<'a>,
    pub(crate) settings: &'a Search,
    pub(crate) scope: &'a Scope,
    pub(super) problems: RefCell<Vec<Problem>>,
    pub(super) linked_files: RefCell<LinkedFiles>,
    /// Reading values takes so long that the task should share what is left of its work.
    pub(crate) read_data: Cell<bool>,
}

impl<'a> Session<'a> {
    pub(super) fn new(run: &'a Run<'a>, scope: &'a Scope) -> Self {
        let (problems, linked_files, read_data) = Default::default();
        Self { run, settings: run.settings, scope, problems, linked_files, read_data }
    }

    pub(crate) fn report(&self, object: Option<&str>, fault: Fault) {
        self.problems.borrow_mut().push(Problem::new(&self.scope.source.file, object, fault));
    }

    pub(super) fn is_running(&self) -> bool {
        !self.run.is_stopped() && !self.scope.abandoned.load(Relaxed)
    }

    /// Lets long reads end early. Nobody sees the fault: a stopped task's results are dropped.
    pub(crate) fn check_running(&self) -> Result<(), Fault> {
        if self.is_running() { Ok(()) } else { Err(Fault::new(FaultKind::Io, "the search was stopped")) }
    }
}

/// A panic on another thread ends the search anyway, so a poisoned lock needs no handling of its own.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
