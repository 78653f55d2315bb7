//! The walk that `check` and `diff` share. It accounts for every file, where a search reports only matches.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::Path;

use h5q_core::backend::{ObjectId, Source};
use h5q_core::{Event, Fault, FaultKind, HardLinks, Plan, Problem, Subject, Summary};
use h5q_storage::is_named_like_data;

use crate::Searcher;

/// What [`Subject::identity`] gives.
pub(crate) type Identity = (u128, ObjectId);

impl Searcher {
    /// Runs a plan without the settings' limits on matches, and sends an [`Event::End`] after each file.
    pub(crate) fn audit<T: Send>(
        &self,
        plan: &Plan,
        hard_links: HardLinks,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        let mut search = self.unlimited();
        search.first_per_source = false;
        search.hard_links = hard_links;
        search.reports_ends = true;
        // A search passes over an empty or overwritten `run.h5` in a folder. An audit must fail on it.
        let expecting_data = |mut source: Source| {
            let stays_closed =
                !self.settings().search_zip && source.file.extension() == Some("gz".as_ref());
            source.discovered &= stays_closed || !is_named_like_data(&source.file);
            source
        };
        let (summary, _) = self.with_backend(&search, plan, |backend, sources| {
            let sources = sources.map(|source| source.map(expecting_data));
            search.run(plan, backend, sources, extract, sink)
        });
        summary
    }
}

/// A warning about a whole audit.
pub(crate) fn warning(message: impl Display) -> Problem {
    Problem::new(Path::new(""), None, Fault::new(FaultKind::Warning, message))
}
