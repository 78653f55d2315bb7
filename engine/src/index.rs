//! Making and updating an index. [`Searcher::with_index`](crate::Searcher::with_index) searches with one.
//!
//! ```
//! # let temporary = tempfile::tempdir()?;
//! # let (archive, folder) = (temporary.path(), temporary.path().join("index"));
//! # h5q_engine::write_sample(&archive.join("sample.h5"))?;
//! use h5q_engine::index::{Indexer, Options};
//! use h5q_engine::{Query, Searcher, Settings, Source};
//!
//! let mut options = Options::default();
//! options.roots.push(Source::new(archive));
//! Indexer::new(&Settings::default()).update(&folder, options, &mut Vec::new())?;
//!
//! let searcher = Searcher::default().with_index(&folder, false)?;
//! assert_eq!(Query::new("units=kPa")?.using(searcher).find()?.len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::path::Path;
use std::sync::Arc;

use h5q_backend::Reader;
pub use h5q_conventions::RULES_VERSION;
use h5q_conventions::View;
use h5q_core::{Problem, Registry};
pub use h5q_index::{
    Contents, Error, Index, Info, Options, Part, Totals, Update, Usage, Watcher, Written,
};
use h5q_storage::Storage;

use crate::formats::Formats;
use crate::indexing::IndexingReader;
use crate::operators::OperatorSet;
use crate::settings::Settings;
use crate::threads::Threads;

/// Reads files into indexes.
pub struct Indexer {
    reader: IndexingReader,
    threads: Threads,
}

impl Indexer {
    /// Of the settings, only the threads, the storage options and the formats count.
    pub fn new(settings: &Settings) -> Self {
        let threads = Threads::allowed_by(settings.threads);
        let storage = Storage::new(settings.storage_options.clone())
            .with_listing_threads(threads.listing)
            .with_thread_limit(settings.threads);
        let formats = Formats::new(
            storage,
            Reader::Auto,
            threads.computing,
            settings.formats.clone(),
            View::default(),
        );
        let reader = IndexingReader {
            formats: Arc::new(formats),
            operators: OperatorSet::default().registry,
        };
        Self { reader, threads }
    }

    /// Binds the filter of [`Options::keep_values`] to these operators, and not to the [default ones](OperatorSet::default).
    pub fn with_operators(mut self, operators: Registry) -> Self {
        self.reader.operators = operators;
        self
    }

    /// The storage layer, which opens the files and counts their bytes.
    pub fn storage(&self) -> &Storage {
        &self.reader.formats.storage
    }

    /// Makes the index in `folder`, or brings it up to date.
    ///
    /// # Errors
    ///
    /// Fails as [`Update::begin`], [`Update::read_changes`] and [`Update::commit`] do. A problem with one file is no
    /// failure, and goes to the watcher.
    pub fn update(
        &self,
        folder: &Path,
        options: Options,
        watcher: &mut dyn Watcher,
    ) -> Result<Totals, Error> {
        let mut update = self.begin(folder, options)?;
        update.read_changes(self.threads.waiting, watcher)?;
        update.commit(watcher)
    }

    /// Begins an update whose files are to be [split](Update::split) among other processes.
    ///
    /// # Errors
    ///
    /// Fails as [`Update::begin`] does.
    pub fn begin(&self, folder: &Path, options: Options) -> Result<Update, Error> {
        Update::begin(
            folder,
            options,
            Arc::new(self.reader.clone()),
            self.threads.computing,
        )
    }

    /// Does one part of another process's update.
    ///
    /// # Errors
    ///
    /// Fails as [`Part::write`] does.
    pub fn write(&self, part: Part) -> Result<(Written, Vec<Problem>), Error> {
        part.write(&self.reader, self.threads.computing, self.threads.waiting)
    }
}
