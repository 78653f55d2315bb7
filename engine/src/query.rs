//! A filter that is ready to run, and where it runs.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::path::Path;

use h5q_core::backend::Kind;
use h5q_core::{
    Call, Event, Fault, FaultKind, Filter, Plan, Problem, Property, Registry, Subject, Summary,
};
use h5q_storage::parse_location;

use crate::error::Error;
use crate::found::Found;
use crate::hint;
use crate::operators::OperatorSet;
use crate::searcher::Searcher;

/// A filter with its operators bound, and the files to run it on.
pub struct Query {
    filter: Filter,
    plan: Plan,
    searcher: Searcher,
}

impl Query {
    /// A filter in any of its spellings, with the [default operators](OperatorSet::default).
    pub fn new(filter: &str) -> Result<Self, Error> {
        Self::parse(filter, &OperatorSet::default().registry)
    }

    /// A filter in any of its spellings, with these operators.
    pub fn parse(text: &str, operators: &Registry) -> Result<Self, Error> {
        let filter = Filter::parse(text)?;
        let plan = Plan::new(&filter, operators).map_err(|error| error.in_text(text))?;
        Ok(Self {
            filter,
            plan,
            searcher: Searcher::default(),
        })
    }

    /// A filter that has been parsed or built, with these operators.
    pub fn bind(filter: Filter, operators: &Registry) -> Result<Self, Error> {
        Ok(Self {
            plan: Plan::new(&filter, operators)?,
            filter,
            searcher: Searcher::default(),
        })
    }

    /// Matches only objects of one kind.
    pub fn only(self, kind: Kind) -> Self {
        let is_of_kind = Filter::Condition(
            Property::Kind.into(),
            vec![Call::new("$eq", kind.name().into())],
        );
        Self {
            filter: Filter::And(vec![is_of_kind, self.filter]),
            plan: self.plan.only(kind),
            ..self
        }
    }

    /// Searches these files, folders and `FILE::/group` locations.
    pub fn paths(self, paths: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let sources = paths.into_iter().map(|path| parse_location(path.as_ref()));
        Self {
            searcher: self.searcher.sources(sources),
            ..self
        }
    }

    /// Searches the files of this searcher, with its settings.
    pub fn using(self, searcher: Searcher) -> Self {
        Self { searcher, ..self }
    }

    /// Where and how the query searches.
    pub fn searcher(&self) -> &Searcher {
        &self.searcher
    }

    /// Whether the filter reads dataset values, and so may be slow.
    pub fn reads_data(&self) -> bool {
        self.plan.reads_data()
    }

    /// The filter as it was understood, and the steps that run it.
    pub fn explain(&self) -> String {
        format!(
            "filter: {}\nplan, in the order that it runs:\n{}",
            self.filter, self.plan
        )
    }

    /// All matches in search order, or the first error. Warnings are dropped; [`run`](Self::run) gives those.
    pub fn find(&self) -> Result<Vec<Found>, Error> {
        let mut matches = Vec::new();
        let mut error = None;
        self.run(Found::of, |event| {
            match event {
                Event::Match(found) => matches.push(found),
                Event::Problem(problem) if !problem.is_warning() => error = Some(problem),
                _ => {}
            }
            if error.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        error.map_or(Ok(matches), |problem| Err(problem.into()))
    }

    /// Streams matches and problems to `sink` in search order, and then the warnings about the whole search.
    ///
    /// `extract` runs on any thread while a matching object is open, and takes what the caller needs of it.
    /// `sink` runs on the calling thread; while it blocks, the search waits.
    pub fn run<T: Send>(
        &self,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        mut sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        let mut flow = ControlFlow::Continue(());
        let summary = self.searcher.run(&self.plan, extract, |event| {
            flow = sink(event);
            flow
        });
        if flow.is_continue() {
            _ = self
                .closing_warnings(&summary)
                .try_for_each(|warning| sink(Event::Problem(warning)));
        }
        summary
    }

    /// After a search without matches: a message about a key of the filter that no object has, if there is one.
    ///
    /// This reads the files again.
    pub fn missing_key(&self) -> Option<String> {
        hint::missing_key(&self.filter, &self.searcher)
    }

    fn closing_warnings(&self, summary: &Summary) -> impl Iterator<Item = Problem> {
        let slips = if summary.matches == 0 && summary.objects > 0 {
            self.filter.slips()
        } else {
            Vec::new()
        };
        let warning =
            |slip| Problem::new(Path::new(""), None, Fault::new(FaultKind::Warning, slip));
        self.searcher
            .storage()
            .passed_over()
            .into_iter()
            .chain(slips.into_iter().map(warning))
    }
}
