//! Where and how to search, whatever the filter.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use h5q_core::backend::{Backend, Source};
use h5q_core::table::{RowBatch, RowEvent, RowPlan, Schema};
use h5q_core::{
    Cancel, Conventions, Event, Fault, LastFile, Plan, Problem, Search, Subject, Summary,
};
use h5q_storage::{Files, Globs, Storage};

use crate::error::Error;
use crate::formats::Formats;
use crate::indexed::{Indexed, Sources};
use crate::settings::Settings;
use crate::threads::Threads;

/// Some files, and the settings to search them with. At first it searches the current folder.
pub struct Searcher {
    search: Search,
    settings: Settings,
    formats: Arc<Formats>,
    indexed: Option<Indexed>,
    sources: Vec<Source>,
    /// Whether the sources were given, and are not just the current folder or an index's roots.
    has_given_sources: bool,
    globs: Globs,
}

impl Default for Searcher {
    fn default() -> Self {
        Self::new(&Settings::default())
    }
}

impl Searcher {
    /// A searcher with these settings.
    pub fn new(settings: &Settings) -> Self {
        let mut search = Search::default();
        search.max_depth = settings.max_depth;
        search.follow_links = settings.follow_links;
        search.raw = settings.raw;
        search.physical = settings.physical;
        search.limit = settings.limit;
        search.first_per_source = settings.first_per_source;
        let threads = Threads::allowed_by(settings.threads);
        search.threads = threads.computing;
        search.threads_when_waiting = threads.waiting;
        let storage = Storage::new(settings.storage_options.clone())
            .with_listing_threads(threads.listing)
            .with_thread_limit(settings.threads);
        storage.set_opens_archives(settings.search_zip);
        let formats = Formats::new(
            storage,
            settings.reader,
            search.threads,
            settings.formats.clone(),
            settings.view(),
        );
        Self {
            search,
            settings: settings.clone(),
            formats: Arc::new(formats),
            indexed: None,
            sources: vec![Source::new(".")],
            has_given_sources: false,
            globs: Globs::default(),
        }
    }

    /// Searches the roots of the [index](crate::index) in a folder, with its help. Other sources can be given afterwards.
    ///
    /// The answers are those without it. A snapshot touches no file, and gives the answers of the last update.
    pub fn with_index(self, folder: &Path, is_snapshot: bool) -> Result<Self, Error> {
        let indexed = Indexed::open(folder, is_snapshot, &self.settings)?;
        let roots = indexed.index.info().roots.into_iter().map(Source::new);
        Ok(Self {
            sources: roots.collect(),
            has_given_sources: false,
            indexed: Some(indexed),
            ..self
        })
    }

    /// What the index has done for the searches so far, if there is one.
    pub fn index_usage(&self) -> Option<&h5q_index::Usage> {
        self.indexed.as_ref().map(|indexed| &indexed.usage)
    }

    pub(crate) fn explain(&self, plan: &Plan) -> String {
        let conventions = self.formats.conventions().iter().map(|(name, convention)| {
            format!(
                "convention {name} ({}): applies under --logical and to physical amounts\n",
                convention.describe().origin
            )
        });
        let applying = conventions.filter(|_| !self.settings.raw);
        applying
            .chain(self.indexed.iter().map(|indexed| indexed.explain(plan)))
            .collect()
    }

    /// Searches these files and folders instead.
    pub fn sources(self, sources: impl IntoIterator<Item = Source>) -> Self {
        Self {
            sources: sources.into_iter().collect(),
            has_given_sources: true,
            ..self
        }
    }

    /// Takes over the sources that were given to another searcher, unless this one has been given its own.
    pub(crate) fn or_sources_of(self, other: Self) -> Self {
        if other.has_given_sources && !self.has_given_sources {
            self.sources(other.sources)
        } else {
            self
        }
    }

    /// Reads values with these added conventions. A [`Query`](crate::Query) sets those of its own operators.
    pub fn set_conventions(&mut self, conventions: &Conventions) {
        Arc::make_mut(&mut self.formats).set_conventions(conventions);
    }

    /// In folders, keeps only the files whose path ends in something that fits one of the patterns given.
    /// A pattern that starts with `!` leaves out files and whole folders instead.
    pub fn glob(mut self, pattern: &str) -> Result<Self, Error> {
        self.globs.add(pattern)?;
        Ok(self)
    }

    /// The files to search, in search order.
    pub fn files(&self) -> impl Iterator<Item = Result<Source, Problem>> + use<> {
        Files::from_sources(self.sources.clone())
            .on(self.storage())
            .chosen_by(self.globs.clone())
    }

    /// Runs a plan over all the files, as [`Search::run`] does.
    pub fn run<T: Send>(
        &self,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        self.run_as(&self.search, plan, extract, sink)
    }

    pub(crate) fn run_on<T: Send>(
        &self,
        files: impl Iterator<Item = Result<Source, Problem>>,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        self.search.run(plan, &*self.formats, files, extract, sink)
    }

    /// As [`run`](Self::run), with other settings.
    pub(crate) fn run_as<T: Send>(
        &self,
        search: &Search,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        let (mut summary, ruled_out) = self.with_backend(search, plan, |backend, sources| {
            search.run(plan, backend, sources, extract, sink)
        });
        summary.files += ruled_out;
        summary
    }

    /// Reads the matches of `objects` as tables, as [`Search::rows`] does.
    pub(crate) fn rows<T: Send>(
        &self,
        objects: &Plan,
        rows: &RowPlan,
        encode: impl Fn(&Schema, RowBatch) -> Result<T, Fault> + Sync,
        sink: impl FnMut(Event<RowEvent<T>>) -> ControlFlow<()>,
    ) -> Result<Summary, Fault> {
        let (summary, ruled_out) = self.with_backend(&self.search, objects, |backend, sources| {
            self.search
                .rows(objects, rows, backend, sources, encode, sink)
        });
        let mut summary = summary?;
        summary.files += ruled_out;
        Ok(summary)
    }

    /// Calls `run` with what opens the files, and with those to search. Also returns how many an index has ruled out.
    pub(crate) fn with_backend<T>(
        &self,
        search: &Search,
        plan: &Plan,
        run: impl FnOnce(&dyn Backend, Sources<'_>) -> T,
    ) -> (T, u64) {
        let Some(indexed) = self.indexed.as_ref().filter(|indexed| !indexed.is_bypassed) else {
            return (run(&*self.formats, Box::new(self.files())), 0);
        };
        let ruled_out_before = indexed.usage.ruled_out();
        let result =
            match indexed.start_lookup(&self.formats, search, plan, &self.sources, &self.globs) {
                Ok((backend, sources)) => run(&backend, sources),
                Err(fault) => run(
                    &*self.formats,
                    Box::new(std::iter::once(Err(Problem::new(
                        Path::new(""),
                        None,
                        fault,
                    )))),
                ),
            };
        (result, indexed.usage.ruled_out() - ruled_out_before)
    }

    /// The settings without their limit on the number of matches.
    pub(crate) fn unlimited(&self) -> Search {
        let mut search = self.search.clone();
        search.limit = None;
        search
    }

    /// The files and folders as they were named.
    pub(crate) fn roots(&self) -> &[Source] {
        &self.sources
    }

    pub(crate) fn limit(&self) -> Option<u64> {
        self.search.limit
    }

    /// Searches the same objects again, past the limits of the settings, until `take` breaks. Problems are dropped.
    pub(crate) fn rescan<T: Send>(
        &self,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        mut take: impl FnMut(T) -> ControlFlow<()>,
    ) -> Summary {
        let mut search = self.unlimited();
        search.first_per_source = false;
        self.run_as(&search, plan, extract, |event| match event {
            Event::Match(found) => take(found),
            _ => ControlFlow::Continue(()),
        })
    }

    /// Calls `look` with one object, and returns its result with the warnings raised.
    pub fn inspect<T>(
        &self,
        source: &Source,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        self.search.inspect(&*self.formats, source, look)
    }

    /// As [`inspect`](Self::inspect), for one of many objects. `last` keeps the file open for the next call on this searcher.
    ///
    /// # Errors
    ///
    /// Fails with the first error that opening the object, or `look`, has reported.
    pub fn inspect_next<T>(
        &self,
        source: &Source,
        last: &mut LastFile,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        self.search.inspect_next(&*self.formats, source, last, look)
    }

    /// A switch with which another thread can stop the search.
    pub fn cancel(&self) -> Cancel {
        self.search.cancel.clone()
    }

    /// What opens the files. It counts the bytes read and the files passed over.
    pub fn storage(&self) -> &Storage {
        &self.formats.storage
    }

    pub(crate) fn formats(&self) -> &Formats {
        &self.formats
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn max_depth(&self) -> Option<usize> {
        self.search.max_depth
    }
}
