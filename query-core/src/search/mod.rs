//! Running a plan over files: on all cores, with the output of one.
//!
//! `walk` does a bounded stretch of depth-first work and hands back the rest as new tasks. `queue` keeps
//! tasks and their results in search order. `deliver` takes results from its head and settles all that
//! depends on order, such as which link to an object came first.

mod deliver;
mod group;
mod queue;
mod relatives;
mod resolve;
mod session;
mod sift;
mod walk;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use group::{Group, Location};
pub(crate) use session::Session;
use session::{Run, Scope};

use crate::backend::{Backend, Source};
use crate::{Fault, FaultKind, Plan, Problem, Subject};

/// The most paths that may lead to one group when every path counts.
const MAX_PATHS: u32 = 100_000;

/// How to search. Change the fields of [`Search::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// How many levels below the start object to go.
    pub max_depth: Option<usize>,
    /// Follow soft and external links too, and report every path.
    pub follow_links: bool,
    /// Take dataset values as stored, without masking and scaling.
    pub raw: bool,
    /// Stop after this many matches.
    pub limit: Option<u64>,
    /// Leave each source at its first match.
    pub first_per_source: bool,
    /// How many threads to use; 0 for one per core.
    pub threads: usize,
    /// Lets another thread stop the search.
    pub cancel: Cancel,
}

/// A switch, shared by its clones, that stops a search.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes the search return soon, even from the middle of a dataset.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// What a search pushes to its sink, in search order.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<T> {
    /// What was made of a matching object.
    Match(T),
    /// An error or a warning. The search goes on.
    Problem(Problem),
    /// The totals so far. A good moment to flush output.
    Progress(Summary),
}

/// The totals of a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Files opened.
    pub files: u64,
    /// Links tested, and start objects.
    pub objects: u64,
    /// Matches delivered.
    pub matches: u64,
    /// Problems delivered that were no mere warnings.
    pub errors: u64,
}

impl Search {
    /// Searches the sources in order.
    ///
    /// `extract` runs on any thread while a matching object is open, and takes what the caller needs
    /// of it. `sink` runs on the calling thread; while it blocks, the search waits.
    pub fn run<T: Send>(
        &self,
        plan: &Plan,
        backend: &dyn Backend,
        mut sources: impl Iterator<Item = Result<Source, Problem>>,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        mut sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        let run = Run::new(self, plan, backend);
        let mut delivery = deliver::Delivery::new(self, &mut sink);
        if self.limit != Some(0) {
            queue::drain(&run, &mut sources, &extract, &mut delivery);
        }
        delivery.summary
    }

    /// Calls `look` with the start object of one source, and returns its result with the warnings raised.
    pub fn inspect<T>(
        &self,
        backend: &dyn Backend,
        source: &Source,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        let plan = Plan::everything();
        let (run, scope) = (Run::new(self, &plan, backend), Scope::new(source.clone()));
        let session = Session::new(&run, &scope);
        let seen = session.with_start(look);
        let mut problems = session.problems.take();
        match (seen, problems.iter().position(|problem| !problem.is_warning())) {
            (Some(seen), None) => Ok((seen, problems)),
            (_, Some(error)) => Err(problems.swap_remove(error)),
            (None, None) => {
                Err(Problem::new(&source.file, None, Fault::new(FaultKind::Unsupported, "not searchable")))
            }
        }
    }

    /// The number of threads that `threads` stands for.
    pub fn thread_count(&self) -> usize {
        const MOST: usize = 1024;
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            count => count.min(MOST),
        }
    }
}

fn too_many_paths() -> Fault {
    Fault::new(FaultKind::Limit, format!("more than the limit of {MAX_PATHS} paths lead to one group"))
}
