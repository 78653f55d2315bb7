//! Running a plan over files: on all cores, with the output of one.
//!
//! `walk` does a bounded stretch of depth-first work and hands back the rest as new tasks. `slots` keeps tasks and
//! their results in search order, and `queue` runs the threads. `deliver` takes results from its head and settles
//! all that depends on order, such as which link to an object came first.

mod deliver;
mod glance;
mod inspect;
mod prefilter;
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
            glancer: glance::Glancer::new(plan),
            extract: &extract,
        };
        let mut delivery = Delivery::new(self, &mut sink);
        if self.limit != Some(0) {
            queue::drain(&job, &mut sources, &mut delivery);
        }
        delivery.summary
    }

    /// What searching each file of an index with this plan could come to, judged by its attribute values alone.
    pub fn screen(plan: &Plan, holdings: &mut dyn Holdings) -> Result<Vec<Prospect>, Fault> {
        let screen = |stand_in: &Subject<'_>| plan.screen(holdings, stand_in);
        let (prospects, _) = Self::default()
            .inspect(&Tree::new(), &Source::new(""), screen)
            .map_err(|problem| problem.fault)?;
        prospects
    }
}
