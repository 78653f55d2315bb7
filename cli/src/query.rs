//! From arguments to a running search, for every command that walks files.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use h5q_backend::{Files, Hdf5, parse_location};
use h5q_core::backend::Source;
use h5q_core::{Call, Event, Filter, Plan, Property, Search, Subject, Summary};
use indicatif::HumanBytes;
use rustix::process::{Resource, getrlimit};

use crate::report::{self, Reporter};
use crate::{args, input, output};

/// Takes a search's matches on the main thread.
pub(crate) trait Sink<T> {
    fn take(&mut self, found: T) -> io::Result<()>;

    /// Writes what is buffered, so that a slow search shows its results as they come.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<T, F: FnMut(T) -> io::Result<()>> Sink<T> for F {
    fn take(&mut self, found: T) -> io::Result<()> {
        self(found)
    }
}

/// Where and how to search.
pub(crate) struct Searcher {
    pub(crate) search: Search,
    pub(crate) backend: Hdf5,
    sources: Vec<Source>,
    globs: Vec<String>,
    prints_stats: bool,
}

impl args::Reading {
    pub(crate) fn resolve(&self) -> (Search, Hdf5) {
        let mut search = Search::default();
        (search.raw, search.threads) = (self.raw, self.threads);
        // A thread holds a file open, and the tasks that it leaves can hold a few more.
        let descriptors = getrlimit(Resource::Nofile).current.map_or(usize::MAX, |limit| limit as usize);
        search.threads = search.thread_count().min(descriptors / 8).max(1);
        let backend = Hdf5::new(self.reader, search.threads);
        (search, backend)
    }
}

impl args::Scope {
    pub(crate) fn resolve(self) -> Result<Searcher> {
        let (mut search, backend) = self.reading.resolve();
        (search.max_depth, search.follow_links) = (self.max_depth, self.follow_links);
        let mut sources: Vec<Source> = self.paths.iter().map(|path| parse_location(path)).collect();
        match &self.files_from {
            Some(list) => sources.extend(input::read_locations(list)?),
            None if sources.is_empty() => sources.push(Source::new(".")),
            None => {}
        }
        Ok(Searcher { search, backend, sources, globs: self.glob, prints_stats: false })
    }
}

impl args::Query {
    /// Binds the filter before any file is opened. `None` if `--explain` has done all there is to do.
    pub(crate) fn resolve(self, argument: &str, bundled: Option<&Path>) -> Result<Option<(Plan, Searcher)>> {
        let registry = self.operators.resolve(bundled)?;
        let text = input::filter_text(argument)?;
        let origin = argument.strip_prefix('@').unwrap_or("filter");
        let mut filter = Filter::parse(&text).map_err(|error| anyhow!("{origin}: {error}"))?;
        if let Some(kind) = self.kind {
            let is_kind = Filter::Condition(Property::Kind.into(), vec![Call::new("$eq", kind.into())]);
            filter = Filter::And(vec![is_kind, filter]);
        }
        let plan =
            Plan::new(&filter, &registry).map_err(|error| anyhow!("{origin}: {}", error.in_text(&text)))?;
        if self.explain {
            write!(io::stdout(), "filter: {filter}\nplan, in the order that it runs:\n{plan}")?;
            return Ok(None);
        }
        Ok(Some((plan, Searcher { prints_stats: self.stats, ..self.scope.resolve()? })))
    }
}

impl Searcher {
    pub(crate) fn files(&self) -> Result<Files> {
        let all = Files::from_sources(self.sources.clone());
        self.globs.iter().try_fold(all, |files, glob| files.glob(glob)).map_err(|reason| anyhow!(reason))
    }

    /// Runs the search and reports its problems. A closed pipe ends it without an error.
    pub(crate) fn run<T: Send>(
        &self,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: &mut impl Sink<T>,
    ) -> Result<Summary> {
        /// Flushing after every small file would cost as much as searching it.
        const FLUSH_INTERVAL: Duration = Duration::from_millis(20);
        let (started, mut reporter) = (Instant::now(), Reporter::new());
        let (mut next_flush, mut written) = (started, Ok(()));
        let summary = self.search.run(plan, &self.backend, self.files()?, extract, |event| {
            written = match event {
                Event::Match(found) => reporter.make_room(|| sink.take(found)),
                Event::Problem(problem) => {
                    let flushed = reporter.make_room(|| sink.flush());
                    reporter.problem(&problem);
                    flushed
                }
                Event::Progress(totals) if plan.reads_data() || Instant::now() >= next_flush => {
                    next_flush = Instant::now() + FLUSH_INTERVAL;
                    reporter.progress(&totals);
                    reporter.make_room(|| sink.flush())
                }
                _ => Ok(()),
            };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        reporter.finish();
        output::checked(written.and_then(|()| sink.flush()))?;
        self.backend.passed_over().iter().for_each(report::problem);
        if self.prints_stats {
            let (Summary { files, objects, matches, errors, .. }, bytes) =
                (summary, self.backend.bytes_read());
            report::note(format_args!(
                "{files} files, {objects} objects, {matches} matches, {errors} errors, {bytes} bytes read ({}), {:.3} s",
                HumanBytes(bytes),
                started.elapsed().as_secs_f64(),
            ));
        }
        Ok(summary)
    }
}
