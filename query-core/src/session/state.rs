//! The state of a search, by how long it lives: [`Run`] for the whole search, [`Scope`] for one source, and [`Session`] for
//! one task on one thread.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::group::Identity;
use super::listings::Listings;
use super::measured::Measured;
use super::permits::{Permit, Permits};
use crate::backend::{Backend, Source, Store};
use crate::block::Presentation;
use crate::decoding::LastDecoding;
use crate::parallel::{BusyThreads, Pool, lock};
use crate::stopping::Watching;
use crate::truth::Truth;
use crate::{Cancel, Fault, FaultKind, Problem, Search};

/// The most paths that may lead to one group under `--follow-links`. A chain of n doubled links has 2^n.
pub(crate) const MAX_PATHS: u32 = 100_000;

pub(crate) fn too_many_paths() -> Fault {
    Fault::new(
        FaultKind::Limit,
        format!("more than the limit of {MAX_PATHS} paths lead to one group"),
    )
}

/// What all threads of one search share.
pub(crate) struct Run<'a> {
    pub(crate) settings: &'a Search,
    pub(crate) backend: &'a dyn Backend,
    /// How many memo slots each group needs: one for each `$parent`, `$ancestor`, `$child` or `$descendant` in the plan.
    pub(crate) relatives: usize,
    stopped: Cancel,
    large_reads: Arc<Permits>,
    busy_threads: BusyThreads,
    /// Caches [`Search::thread_count`], which takes several system calls.
    threads: std::sync::OnceLock<usize>,
}

impl<'a> Run<'a> {
    pub(crate) fn new(settings: &'a Search, backend: &'a dyn Backend, relatives: usize) -> Self {
        Self {
            settings,
            backend,
            relatives,
            stopped: Cancel::default(),
            large_reads: Arc::default(),
            busy_threads: BusyThreads::default(),
            threads: std::sync::OnceLock::new(),
        }
    }

    pub(crate) fn stop(&self) {
        self.stopped.cancel();
    }

    pub(crate) fn stopped() -> Fault {
        Fault::new(FaultKind::Io, "the search was stopped")
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stopped.is_cancelled() || self.settings.cancel.is_cancelled()
    }

    /// Makes `is_search_stopped` answer for this search on the current thread, until the result is dropped.
    pub(crate) fn watch(&self) -> [Watching; 2] {
        [&self.stopped, &self.settings.cancel].map(Watching::new)
    }
}

/// Identifies a memoised answer: whether one group has a matching `$child` or `$descendant`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MemoKey {
    /// Which of the plan's steps about relatives asks.
    pub(crate) slot: usize,
    pub(crate) group: Identity,
    /// A hash of the group's path if the answer depends on it, as with `$name`; otherwise a constant.
    pub(crate) path_hash: u64,
}

pub(crate) type Memo = Mutex<FxHashMap<MemoKey, Truth>>;

/// What the tasks of one source share. It holds no open file.
pub(crate) struct Scope {
    pub(crate) source: Source,
    /// The value of `Subject::file_serial`, once an operator has asked for it.
    pub(crate) serial: std::sync::OnceLock<u64>,
    /// The length of the start object's path, once that is open.
    pub(crate) start_length: std::sync::OnceLock<usize>,
    abandoned: AtomicBool,
    /// The groups that were entered, each with the most levels that were searched below it.
    entered: Mutex<FxHashMap<Identity, usize>>,
    pub(crate) answers: Memo,
    pub(crate) listings: Mutex<Listings>,
}

impl Scope {
    pub(crate) fn new(source: Source) -> Self {
        Self {
            source,
            serial: std::sync::OnceLock::new(),
            start_length: std::sync::OnceLock::new(),
            abandoned: AtomicBool::new(false),
            entered: Mutex::default(),
            answers: Mutex::default(),
            listings: Mutex::default(),
        }
    }

    /// Stops this source's tasks, and drops their results.
    pub(crate) fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.abandoned.load(Relaxed)
    }

    /// Whether the group has been entered to search at least this many levels below it.
    pub(crate) fn has_entered(&self, group: Identity, levels: usize) -> bool {
        lock(&self.entered)
            .get(&group)
            .is_some_and(|&searched| searched >= levels)
    }

    /// Records that the group is entered. Returns `false` if it was entered before with at least as many levels to search.
    pub(crate) fn enter(&self, group: Identity, levels: usize) -> bool {
        let mut entered = lock(&self.entered);
        let reaches_deeper = entered
            .get(&group)
            .is_none_or(|&searched| searched < levels);
        if reaches_deeper {
            entered.insert(group, levels);
        }
        reaches_deeper
    }
}

/// A file that an external link has led to.
struct LinkedFile {
    /// The identity of the file that holds the link.
    holder: u128,
    name: Vec<u8>,
    store: Arc<dyn Store>,
}

/// The state of one task. It stays on its thread, so it needs no locks.
pub(crate) struct Session<'a> {
    pub(crate) run: &'a Run<'a>,
    pub(crate) settings: &'a Search,
    pub(crate) scope: &'a Scope,
    problems: RefCell<Vec<Problem>>,
    /// How many of the reported problems have left something unread.
    unread_count: Cell<u64>,
    /// Whether an object could be neither matched nor rejected.
    pub(crate) has_unknown_match: Cell<bool>,
    /// A cache of the files that external links have led to, the latest first.
    linked_files: RefCell<Vec<LinkedFile>>,
    /// Whether values were read. That takes long, so the task then ends and lets other threads take its remaining links.
    pub(crate) has_read_data: Cell<bool>,
    /// The permit for reading a large array on slow storage. A helper thread has `None` here: its leader holds the permit.
    large_read: OnceCell<Option<Permit>>,
    /// Whether a filter is being tested, as opposed to a match being read for output.
    pub(crate) is_testing: Cell<bool>,
    pub(crate) measured: RefCell<Measured>,
    pub(crate) last_decoding: RefCell<LastDecoding>,
}

impl<'a> Session<'a> {
    pub(crate) fn new(run: &'a Run<'a>, scope: &'a Scope) -> Self {
        Self {
            run,
            settings: run.settings,
            scope,
            problems: RefCell::default(),
            unread_count: Cell::new(0),
            has_unknown_match: Cell::new(false),
            linked_files: RefCell::default(),
            has_read_data: Cell::new(false),
            large_read: OnceCell::new(),
            is_testing: Cell::new(false),
            measured: RefCell::default(),
            last_decoding: RefCell::default(),
        }
    }

    /// The session of a thread that helps another to read a dataset.
    pub(crate) fn for_helper(run: &'a Run<'a>, scope: &'a Scope) -> Self {
        Self {
            large_read: OnceCell::from(None),
            ..Self::new(run, scope)
        }
    }

    /// The threads that may help with one dataset, whose tasks in flight may take `budget` megabytes.
    pub(crate) fn pool(&self, budget: u64) -> Pool<'a> {
        let threads = *self
            .run
            .threads
            .get_or_init(|| self.settings.thread_count());
        Pool {
            busy: &self.run.busy_threads,
            threads,
            budget,
        }
    }

    /// How integers beside a fill value are presented: conditions compare large ones exactly, while output may show floats.
    pub(crate) fn float_presentation(&self) -> Presentation {
        if self.is_testing.get() {
            Presentation::SmallFloat
        } else {
            Presentation::Float
        }
    }

    pub(crate) fn report(&self, object: Option<&str>, fault: Fault) {
        self.report_problem(Problem::new(&self.scope.source.file, object, fault));
    }

    pub(crate) fn report_problem(&self, problem: Problem) {
        self.unread_count
            .update(|count| count + u64::from(problem.fault.hides_content()));
        self.problems.borrow_mut().push(problem);
    }

    /// Runs `read`, and returns with its result a copy of the problems that it has reported.
    pub(crate) fn recording<T>(&self, read: impl FnOnce() -> T) -> (T, Vec<Problem>) {
        let earlier = self.problems.borrow().len();
        let result = read();
        (result, self.problems.borrow()[earlier..].to_vec())
    }

    /// Runs `read`, and returns the problems that it reports instead of keeping them.
    pub(crate) fn capture<T>(&self, read: impl FnOnce() -> T) -> (T, Vec<Problem>) {
        let earlier = self.problems.take();
        let unread_count = self.unread_count.get();
        let result = read();
        self.unread_count.set(unread_count);
        (result, self.problems.replace(earlier))
    }

    pub(crate) fn unread_count(&self) -> u64 {
        self.unread_count.get()
    }

    /// Runs `read`. If that gives nothing, makes sure that an error was reported meanwhile.
    #[inline]
    pub(crate) fn required<T>(&self, object: &str, read: impl FnOnce() -> Option<T>) -> Option<T> {
        let earlier = self.problems.borrow().len();
        let result = read();
        if result.is_none()
            && self.problems.borrow()[earlier..]
                .iter()
                .all(Problem::is_warning)
        {
            let message = "the answer is unknown, since it or a relative cannot be read or tested";
            self.report(Some(object), Fault::new(FaultKind::Unsupported, message));
        }
        result
    }

    pub(crate) fn has_problems(&self) -> bool {
        !self.problems.borrow().is_empty()
    }

    /// The problems that have been reported since the last call.
    pub(crate) fn take_problems(&self) -> Vec<Problem> {
        self.problems.take()
    }

    /// Runs `read`, and returns with its result whether all that it asked for could be read.
    #[inline]
    pub(crate) fn track_reads<T>(&self, read: impl FnOnce() -> T) -> (T, bool) {
        let before = self.unread_count.get();
        let result = read();
        (result, self.unread_count.get() == before)
    }

    /// Runs a search for a relative. If something could not be read, "no" becomes unknown: the match may be there.
    pub(crate) fn unknown_if_unread(&self, test: impl FnOnce() -> Truth) -> Truth {
        match self.track_reads(test) {
            (answer, true) => answer,
            (answer, false) => answer.or(Truth::Unknown),
        }
    }

    pub(crate) fn is_running(&self) -> bool {
        !self.run.is_stopped() && !self.scope.is_abandoned()
    }

    /// Records that values are about to be read. On slow storage there are far more threads than cores, so for a large array
    /// this first waits for a permit, which bounds the memory in use.
    pub(crate) fn begin_reading(&self, element_count: u64) {
        const LARGE_ELEMENTS: u64 = 1 << 16;
        self.has_read_data.set(true);
        if self.run.backend.is_waiting() && element_count > LARGE_ELEMENTS {
            self.large_read
                .get_or_init(|| Some(self.run.large_reads.take(self.settings)));
        }
    }

    /// Fails once the search or this source is stopped, so that a long read ends early. The error is dropped with the task.
    pub(crate) fn check_running(&self) -> Result<(), Fault> {
        if self.is_running() {
            Ok(())
        } else {
            Err(Run::stopped())
        }
    }

    /// Opens the file that an external link in `holder` names. The last few stay open.
    pub(crate) fn linked_file(
        &self,
        holder: &dyn Store,
        name: &[u8],
    ) -> Result<Arc<dyn Store>, Fault> {
        const KEPT_OPEN: usize = 4;
        let mut files = self.linked_files.borrow_mut();
        if let Some(file) = files
            .iter()
            .find(|file| file.holder == holder.identity() && file.name == name)
        {
            return Ok(Arc::clone(&file.store));
        }
        let store = holder.open_linked(name)?;
        if let Some(warning) = store
            .notice()
            .filter(|notice| notice.kind() == FaultKind::Warning)
        {
            self.report(
                None,
                warning.within(format_args!("linked file {}", crate::text::decode(name))),
            );
        }
        files.truncate(KEPT_OPEN - 1);
        files.insert(
            0,
            LinkedFile {
                holder: holder.identity(),
                name: name.to_owned(),
                store: Arc::clone(&store),
            },
        );
        Ok(store)
    }
}
