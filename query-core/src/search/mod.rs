//! Runs a plan over files on all cores, and gives the matches in the order that one thread would.
//!
//! `walk` tests a bounded number of objects depth-first, and returns the rest of its work as new tasks. `slots` keeps
//! tasks and results in search order, and `queue` runs the threads. `deliver` hands the results to the caller and makes
//! every decision that depends on order, such as which of two hard links reports an object.
//!
//! Two optimisations spare the walk from opening objects that cannot match: `attribute_prefilter` and `address_order`.

mod address_order;
mod attribute_prefilter;
mod deliver;
mod inspect;
mod queue;
mod slots;
mod task;
mod walk;

use std::ops::ControlFlow;

use deliver::Delivery;
pub use inspect::LastFile;
use task::Job;

use crate::backend::{Backend, Source};

use crate::memory::Tree;
use crate::plan::{Holdings, Prospect};
use crate::session::Run;
use crate::{Event, Fault, Plan, Problem, Search, Subject, Summary};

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
        let run = Run::new(self, backend, plan.relatives());
        let job = Job {
            run: &run,
            plan,
            prefilter: attribute_prefilter::AttributePrefilter::new(plan),
            extract: &extract,
        };
        let mut delivery = Delivery::new(self, &mut sink);
        if self.limit != Some(0) {
            queue::drain(&job, &mut sources, &mut delivery);
        }
        delivery.summary
    }

    /// Pruning: decides from an index's attribute values alone which of its files need to be walked for a plan.
    ///
    /// # Errors
    ///
    /// Fails if the index cannot be read.
    pub fn screen(plan: &Plan, holdings: &mut dyn Holdings) -> Result<Vec<Prospect>, Fault> {
        let pruning = plan.pruning(holdings.are_properties_stored());
        with_placeholder(|placeholder| pruning.of_files(holdings, placeholder))?
    }

    /// The attributes that [`screen`](Self::screen) rules files out by; none if it can rule out no file.
    pub fn pruning_attributes(plan: &Plan, are_properties_stored: bool) -> Vec<&str> {
        with_placeholder(|placeholder| plan.pruning(are_properties_stored).attributes(placeholder))
            .unwrap_or_default()
    }
}

/// Rules need a subject, and those that pruning tests never look at it.
fn with_placeholder<T>(look: impl FnOnce(&Subject<'_>) -> T) -> Result<T, Fault> {
    let inspected = Search::default().inspect(&Tree::new(), &Source::new(""), look);
    inspected
        .map(|(result, _)| result)
        .map_err(|problem| problem.fault)
}
