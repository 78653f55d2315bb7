//! Where and how to search, whatever the filter.

use std::ops::ControlFlow;

use h5q_backend::Reader;
use h5q_conventions::View;
use h5q_core::backend::Source;
use h5q_core::{Cancel, Event, Plan, Problem, Search, Subject, Summary, Value};
use h5q_storage::{Files, Globs, Storage, StorageOptions};

use crate::error::Error;
use crate::formats::Formats;
use crate::threads::Threads;

/// How to search. Change the fields of [`Settings::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// How many levels below the start object to go.
    pub max_depth: Option<usize>,
    /// Follow soft and external links too, and report every path.
    pub follow_links: bool,
    /// Take numbers and characters as stored. This overrides the next four.
    pub raw: bool,
    /// Show each file as its format's own library does.
    pub logical: bool,
    /// Apply a format's conversions to physical amounts, even without `logical`.
    pub physical: bool,
    /// Keep the numbers that lie outside `valid_range`, `valid_min` or `valid_max`.
    pub ignore_limits: bool,
    /// Stored numbers that are missing, besides those that a dataset's attributes name.
    pub missing: Vec<Value<'static>>,
    /// Stop after this many matches.
    pub limit: Option<u64>,
    /// Leave each file at its first match.
    pub first_per_source: bool,
    /// The most threads to use; 0 for one per core, and more while the storage keeps them waiting.
    pub threads: usize,
    /// Which code reads HDF5.
    pub reader: Reader,
    /// How to reach buckets and web servers.
    pub storage_options: StorageOptions,
}

impl Settings {
    fn view(&self) -> View {
        let mut view = View::default();
        view.logical = self.logical && !self.raw;
        view.ignore_limits = self.ignore_limits;
        view.missing.clone_from(&self.missing);
        view
    }
}

/// Some files, and the settings to search them with. At first it searches the current folder.
pub struct Searcher {
    search: Search,
    formats: Formats,
    sources: Vec<Source>,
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
        let storage =
            Storage::new(settings.storage_options.clone()).with_listing_threads(threads.listing);
        let formats = Formats::new(storage, settings.reader, search.threads, settings.view());
        Self {
            search,
            formats,
            sources: vec![Source::new(".")],
            globs: Globs::default(),
        }
    }

    /// Searches these files and folders instead.
    pub fn sources(self, sources: impl IntoIterator<Item = Source>) -> Self {
        Self {
            sources: sources.into_iter().collect(),
            ..self
        }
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
        self.run_on(self.files(), plan, extract, sink)
    }

    pub(crate) fn run_on<T: Send>(
        &self,
        files: impl Iterator<Item = Result<Source, Problem>>,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        self.search.run(plan, &self.formats, files, extract, sink)
    }

    /// As [`run`](Self::run), with other settings.
    pub(crate) fn run_as<T: Send>(
        &self,
        search: &Search,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        search.run(plan, &self.formats, self.files(), extract, sink)
    }

    /// The settings without their limit on the number of matches.
    pub(crate) fn unlimited(&self) -> Search {
        let mut search = self.search.clone();
        search.limit = None;
        search
    }

    pub(crate) fn limit(&self) -> Option<u64> {
        self.search.limit
    }

    /// Searches the same objects again, past the limits of the settings, until `take` breaks. Problems are dropped.
    pub(crate) fn survey<T: Send>(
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
        self.search.inspect(&self.formats, source, look)
    }

    /// A switch with which another thread can stop the search.
    pub fn cancel(&self) -> Cancel {
        self.search.cancel.clone()
    }

    /// What opens the files. It counts the bytes read and the files passed over.
    pub fn storage(&self) -> &Storage {
        &self.formats.storage
    }

    pub(crate) fn max_depth(&self) -> Option<usize> {
        self.search.max_depth
    }
}
