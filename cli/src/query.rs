//! From arguments to a running search, for every command that walks files.

use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use h5q_engine::check::{self, FileReport, Rules};
use h5q_engine::diff::{self, Comparison};
use h5q_engine::rows::{RowBatch, RowEvent, RowPlan, Schema};
use h5q_engine::storage::Storage;
use h5q_engine::table::{Question, Row};
use h5q_engine::{
    BoundKey, Event, Fault, Key, Query, Searcher, Settings, Source, StorageOptions, Subject,
    Summary, parse_location,
};
use indicatif::HumanBytes;

use crate::output::{self, Sink};
use crate::report::{self, Reporter};
use crate::{args, input};

/// The hint about keys takes another pass over the files, which nobody wants after a search this long.
const LONGEST_SEARCH_WITH_HINT: Duration = Duration::from_secs(10);

/// Clap would quote a wrong value, which can be a secret, so the options are checked here.
pub(crate) fn storage_options(pairs: &[String]) -> Result<StorageOptions> {
    let mut options = StorageOptions::default();
    for pair in pairs {
        let (name, value) = pair
            .split_once('=')
            .context("--storage-option takes KEY=VALUE")?;
        options.set(name, value)?;
    }
    Ok(options)
}

impl args::Reading {
    pub(crate) fn resolve(&self) -> Result<Settings> {
        if self.no_messages {
            report::silence_problems();
        }
        let mut settings = Settings::default();
        settings.raw = self.raw;
        settings.logical = self.logical;
        settings.ignore_limits = self.ignore_limits;
        settings.missing.clone_from(&self.missing);
        settings.threads = self.threads;
        settings.reader = self.reader;
        settings.storage_options = storage_options(&self.storage_option)?;
        Ok(settings)
    }
}

impl args::Scope {
    pub(crate) fn settings(&self) -> Result<Settings> {
        let mut settings = self.reading.resolve()?;
        settings.max_depth = self.max_depth;
        settings.follow_links = self.follow_links;
        settings.search_zip = self.search_zip;
        Ok(settings)
    }

    pub(crate) fn searcher(&self, settings: &Settings) -> Result<Searcher> {
        self.apply_to(Searcher::new(settings))
    }

    /// Without a path, the searcher keeps the sources that it has.
    pub(crate) fn apply_to(&self, mut searcher: Searcher) -> Result<Searcher> {
        let mut sources: Vec<Source> = self.paths.iter().map(|path| parse_location(path)).collect();
        if let Some(list) = &self.files_from {
            sources.extend(input::read_locations(list)?);
        }
        if self.files_from.is_some() || !sources.is_empty() {
            searcher = searcher.sources(sources);
        }
        Ok(self
            .glob
            .iter()
            .try_fold(searcher, |searcher, pattern| searcher.glob(pattern))?)
    }
}

impl args::Query {
    /// Binds the filter, before any file is opened.
    pub(crate) fn bind(&self, filter: &str, bundled: Option<&Path>) -> Result<Query> {
        let operators = self.operators.resolve(bundled)?;
        let origin = filter.strip_prefix('@').unwrap_or("filter");
        let query = Query::parse(&input::filter_text(filter)?, &operators)
            .map_err(|error| anyhow!("{origin}: {error}"))?;
        Ok(self.kind.into_iter().fold(query, Query::only))
    }

    /// Gives the query its files. `None` if `--explain` has done all there is to do.
    pub(crate) fn runner(&self, query: Query, settings: &Settings) -> Result<Option<Runner>> {
        self.runner_explained_by(query, settings, Query::explain)
    }

    pub(crate) fn runner_explained_by(
        &self,
        query: Query,
        settings: &Settings,
        explain: impl FnOnce(&Query) -> String,
    ) -> Result<Option<Runner>> {
        let mut searcher = Searcher::new(settings);
        if let Some(folder) = &self.index {
            searcher = searcher.with_index(folder, self.snapshot)?;
        }
        if self.explain {
            io::stdout().write_all(explain(&query.using(searcher)).as_bytes())?;
            return Ok(None);
        }
        let gives_hints = io::stdout().is_terminal()
            && io::stderr().is_terminal()
            && !self.scope.reading.no_messages;
        Ok(Some(Runner {
            query: query.using(self.scope.apply_to(searcher)?),
            prints_stats: self.stats,
            gives_hints,
            noun: "matches",
            wanted_keys: Vec::new(),
        }))
    }
}

/// Binds the keys in some comma-separated lists, each key once.
pub(crate) fn bind_keys(query: &Query, lists: &[String]) -> Result<Vec<BoundKey>> {
    let mut keys: Vec<BoundKey> = Vec::new();
    for text in lists.iter().flat_map(|list| Key::split_list(list)) {
        let key = query.key(text)?;
        match keys.iter().find(|earlier| earlier.label() == key.label()) {
            Some(earlier) => ensure!(
                earlier.key() == key.key(),
                "two columns are called {}",
                key.label()
            ),
            None => keys.push(key),
        }
    }
    Ok(keys)
}

/// A query, with what the command says about it on standard error.
pub(crate) struct Runner {
    query: Query,
    prints_stats: bool,
    gives_hints: bool,
    /// What the summary's `matches` counts.
    noun: &'static str,
    /// The keys, besides the filter's, without which there is no result.
    wanted_keys: Vec<Key>,
}

/// Takes a search's events, and says whether it should go on.
type Listener<'a, T> = dyn FnMut(Event<T>) -> ControlFlow<()> + 'a;

impl Runner {
    pub(crate) fn wanting(self, keys: &[Key]) -> Self {
        Self {
            wanted_keys: keys.to_vec(),
            ..self
        }
    }

    /// Sends `sink` what `extract` makes of each match.
    pub(crate) fn run<T: Send>(
        &self,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: &mut impl Sink<T>,
    ) -> Result<Summary> {
        self.report(sink, |listener| self.query.run(extract, listener))
    }

    pub(crate) fn tabulate(
        &self,
        question: &impl Question,
        sink: &mut impl Sink<Row>,
    ) -> Result<Summary> {
        self.report(sink, |listener| self.query.tabulate(question, listener))
    }

    pub(crate) fn rows<T: Send>(
        mut self,
        plan: &RowPlan,
        encode: impl Fn(&Schema, RowBatch) -> Result<T, Fault> + Sync,
        sink: &mut impl Sink<RowEvent<T>>,
    ) -> Result<Summary> {
        self.noun = "rows";
        let mut refusal = Ok(());
        let summary = self.report(sink, |listener| {
            self.query
                .rows(plan, encode, listener)
                .unwrap_or_else(|error| {
                    refusal = Err(error);
                    Summary::default()
                })
        })?;
        Ok(refusal.map(|()| summary)?)
    }

    pub(crate) fn check(
        mut self,
        rules: &Rules,
        sink: &mut impl Sink<FileReport>,
    ) -> Result<check::Outcome> {
        self.noun = "violations";
        self.gives_hints = false;
        let mut outcome = check::Outcome::default();
        self.report(sink, |listener| {
            outcome = self.query.searcher().check(rules, listener);
            outcome.summary
        })?;
        Ok(outcome)
    }

    pub(crate) fn diff(mut self, options: &diff::Options) -> Result<Comparison> {
        self.noun = "differences";
        self.gives_hints = false;
        let mut result = Ok(Comparison::default());
        self.report(&mut |_| Ok(()), |listener| {
            result = self.query.diff(options, listener);
            result
                .as_ref()
                .map(|comparison| comparison.summary)
                .unwrap_or_default()
        })?;
        Ok(result?)
    }

    pub(crate) fn storage(&self) -> &Storage {
        self.query.searcher().storage()
    }

    pub(crate) fn files_without_match(mut self, sink: &mut impl Sink<PathBuf>) -> Result<Summary> {
        // Here, finding nothing means that every file has the keys.
        self.gives_hints = false;
        self.report(sink, |listener| self.query.files_without_match(listener))
    }

    /// Runs a search and reports its problems. A closed pipe ends it without an error.
    fn report<T>(
        &self,
        sink: &mut dyn Sink<T>,
        search: impl FnOnce(&mut Listener<'_, T>) -> Summary,
    ) -> Result<Summary> {
        let started = Instant::now();
        let summary = self.stream(sink, search)?;
        let elapsed = started.elapsed();
        if self.prints_stats {
            self.print_stats(&summary, elapsed);
        }
        if self.gives_hints
            && summary.matches == 0
            && summary.files > 0
            && elapsed < LONGEST_SEARCH_WITH_HINT
        {
            self.query
                .missing_key(&self.wanted_keys)
                .iter()
                .for_each(report::note);
        }
        Ok(summary)
    }

    fn stream<T>(
        &self,
        sink: &mut dyn Sink<T>,
        search: impl FnOnce(&mut Listener<'_, T>) -> Summary,
    ) -> Result<Summary> {
        let mut reporter = Reporter::new(self.storage());
        let mut next_flush = Instant::now();
        let mut written = Ok(());
        let mut summary = search(&mut |event| {
            written = match event {
                Event::Match(found) => reporter.make_room(|| sink.take(found)),
                Event::Problem(problem) => {
                    let flushed = reporter.make_room(|| sink.flush());
                    reporter.problem(&problem);
                    flushed
                }
                Event::Progress(totals)
                    if self.query.reads_data() || Instant::now() >= next_flush =>
                {
                    next_flush = Instant::now() + output::FLUSH_INTERVAL;
                    reporter.progress(&[
                        (totals.files, "files"),
                        (totals.objects, "objects"),
                        (totals.matches, self.noun),
                    ]);
                    reporter.make_room(|| sink.flush())
                }
                _ => Ok(()),
            };
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        reporter.finish();
        if written.as_ref().is_err_and(output::is_closed_pipe) {
            // The search was cut short, so it must not claim that there is no match.
            summary.matches = summary.matches.max(1);
        }
        output::checked(written.and_then(|()| sink.flush()))?;
        Ok(summary)
    }

    fn print_stats(&self, summary: &Summary, elapsed: Duration) {
        let Summary {
            files,
            objects,
            matches,
            errors,
            ..
        } = summary;
        let (storage, noun) = (self.storage(), self.noun);
        let bytes = storage.bytes_read();
        let stale = self
            .query
            .searcher()
            .index_usage()
            .map(|usage| format!(", {} stale", usage.stale()))
            .unwrap_or_default();
        let requests = match storage.requests() {
            0 => String::new(),
            count => format!(", {count} requests"),
        };
        report::note(format_args!(
            "{files} files{stale}, {objects} objects, {matches} {noun}, {errors} errors, {bytes} bytes read ({}){requests}, {:.3} s",
            HumanBytes(bytes),
            elapsed.as_secs_f64(),
        ));
    }
}
