//! Bringing an index up to date.
//!
//! An update only adds segments, and then replaces the manifest. Until that moment the last state is whole.
//!
//! 1. `reuse` decides which old rows still count, and `listing` finds the files that have no such rows.
//! 2. `workers` read those files into rows (`record`), which `writer` gathers into segments. `checkpoints` saves the
//!    progress meanwhile. With `part`, other processes do this step.
//! 3. `commit` asks `retention` which old rows may go, compacts small segments, and writes the manifest.

mod buffer;
mod checkpoints;
mod commit;
mod compaction;
mod dataset;
mod listing;
mod options;
mod part;
mod progress;
mod record;
mod retention;
mod reuse;
mod roots;
mod settling;
mod spool;
mod workers;
mod writer;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::{Handoff, Source};
use h5q_core::{Fault, FaultKind, Plan, Problem};
use h5q_storage::Globs;

use checkpoints::Checkpoints;
use listing::Listing;
pub use options::{Options, Totals, Watcher};
pub use part::{Part, Written};
use progress::Progress;
use record::Indexing;
use writer::Writer;

use crate::error::{Error, WithPath};
use crate::format::contents::Recipe;
use crate::format::folder::Folder;
use crate::format::manifest::{Description, Manifest};
use crate::format::segment::Segment;
use crate::format::stamps::{self, StampIndex};
use crate::format::tables;
use crate::parallel::{self, lock};
use crate::reader::Reader;

/// An update that has begun. It keeps others out until it is committed or dropped.
pub struct Update {
    folder: Folder,
    _lock: File,
    reader: Arc<dyn Reader>,
    threads: usize,
    options: Options,
    /// The filter of `--keep-values`.
    value_filter: Option<Plan>,
    /// The last state. No file of a damaged segment is current in it.
    old: Manifest,
    /// The numbers of the old segments that are damaged.
    damaged: Vec<u64>,
    /// For each old segment, which of its files need not be read again if they are unchanged.
    reusable: Vec<Vec<bool>>,
    /// What the new state will be, apart from its segments.
    description: Description,
    listing: Listing,
    checkpoints: Checkpoints,
    writer: Writer,
    progress: Progress,
    /// The segments that this update has finished.
    written: Vec<Segment>,
}

impl Update {
    /// Locks the index in `folder`, which is made if need be, and reads what it knows.
    ///
    /// # Errors
    ///
    /// Fails if the folder holds anything but an index, if another update is running, if a new root is not there,
    /// or if the options are wrong.
    pub fn begin(
        folder: &Path,
        options: Options,
        reader: Arc<dyn Reader>,
        threads: usize,
    ) -> Result<Self, Error> {
        let folder = Folder(std::path::absolute(folder).at(folder)?);
        let options = options.with_absolute_paths()?;
        // Taking the lock makes the folder, so a call that is wrong has to fail before that.
        Setup::new(&folder, &options, &*reader)?;
        let _lock = folder.lock_for_update()?;
        let setup = Setup::new(&folder, &options, &*reader)?;
        let (old, description) = (setup.old, setup.description);

        let last_number = old.description.segments.last().map(|last| last.number);
        let first_number = folder.next_free_number()?.max(last_number.unwrap_or(0) + 1);
        folder.delete_unused(|number| old.has_segment(number))?;
        reader
            .storage()
            .set_opens_archives(description.contents.search_zip);
        let recipe = Recipe::new(&description.contents, reader.rules_version());
        let mut update = Self {
            writer: Writer::new(folder.clone(), recipe, first_number..u32::MAX.into()),
            checkpoints: Checkpoints::new(&old, &description),
            folder,
            _lock,
            reader,
            threads,
            options,
            value_filter: setup.value_filter,
            listing: setup.listing,
            old,
            description,
            damaged: Vec::new(),
            reusable: Vec::new(),
            progress: Progress::default(),
            written: Vec::new(),
        };
        update.load_old_segments()?;
        Ok(update)
    }

    /// Verifies the old segments, and reads the stamps of the files that can be reused.
    fn load_old_segments(&mut self) -> Result<(), Error> {
        let load = |position: usize| {
            let segment = &self.old.description.segments[position];
            let tables = tables::verify(&self.folder, segment)?;
            let current = &self.old.current[position];
            let reusable = reuse::reusable(segment, &tables, current, &self.writer.recipe)?;
            Ok((stamps::of_segment(&tables, &reusable)?, reusable))
        };
        let loaded = parallel::map(self.old.current.len(), self.threads, load);
        let mut stamps = Vec::new();
        for (position, loaded) in loaded.into_iter().enumerate() {
            let segment = &self.old.description.segments[position];
            // Only a full update can make the rows again, since only the damaged table knew whose they were.
            let can_be_dropped = segment.is_pending || !self.options.is_partial();
            let (of_segment, reusable) = match loaded {
                Err(Error::DamagedTable(path, reason)) if can_be_dropped => {
                    let message = format!("{reason}, so its rows are made again");
                    let warning = Fault::new(FaultKind::Warning, message);
                    self.progress.note(Problem::new(&path, None, warning));
                    self.damaged.push(segment.number);
                    self.old.current[position].fill(false);
                    Default::default()
                }
                other => other?,
            };
            stamps.push(of_segment);
            self.reusable.push(reusable);
        }
        if !self.options.rebuild {
            self.listing.stamps = StampIndex::new(stamps);
        }
        Ok(())
    }

    /// Lists the roots, and reads the new and changed files. On slow storage, `threads_when_waiting` threads do.
    ///
    /// # Errors
    ///
    /// Fails if the index cannot be written, or the watcher stops the update. What was finished is kept for the next.
    pub fn read_changes(
        &mut self,
        threads_when_waiting: usize,
        watcher: &mut dyn Watcher,
    ) -> Result<(), Error> {
        let (roots, progress) = (&mut self.description.roots, &self.progress);
        let changes = std::iter::from_fn(|| self.listing.next_change(roots, progress));
        let indexing = Indexing {
            reader: &*self.reader,
            value_filter: self.value_filter.as_ref(),
            writer: &self.writer,
            progress,
        };
        let mut collect_segments = |checkpoints: &mut Checkpoints| {
            let segments = self.writer.take_written();
            checkpoints.add(&segments);
            self.written.extend(segments);
        };
        let outcome = workers::run(
            indexing,
            self.threads,
            threads_when_waiting,
            changes,
            || {
                self.writer.flush_after(self.checkpoints.longest_wait())?;
                collect_segments(&mut self.checkpoints);
                if self.checkpoints.is_due() {
                    self.checkpoints.write(&self.folder)?;
                }
                self.progress.report(watcher)
            },
        );
        // The commit reports too, but a stop that came only then would lose the rows that are still in memory.
        let outcome = outcome.and_then(|()| self.progress.report(watcher));
        if matches!(outcome, Err(Error::Stopped)) {
            self.writer.flush()?;
            collect_segments(&mut self.checkpoints);
            self.checkpoints.write(&self.folder)?;
        }
        collect_segments(&mut self.checkpoints);
        outcome
    }

    /// Lists the roots, and shares the new and changed files out among at most `count` parts, for others to read.
    ///
    /// # Errors
    ///
    /// Fails if the index has run out of segment numbers.
    pub fn split(&mut self, count: usize) -> Result<Vec<Part>, Error> {
        let (roots, progress) = (&mut self.description.roots, &self.progress);
        let changes = std::iter::from_fn(|| self.listing.next_change(roots, progress));
        // Other processes open the files, so what the listing has opened of them is let go.
        let closed = |mut source: Source| {
            source.handoff = Handoff::default();
            source
        };
        let sources: Vec<_> = changes.map(closed).collect();
        self.progress.read.store(sources.len() as u64, Relaxed);
        let (folder, contents) = (&self.folder, &self.description.contents);
        let part = |share: &[Source]| {
            // At worst each file starts a segment of its own, fails, and gets its row in another.
            let numbers = self.writer.reserve(2 * share.len() as u64)?;
            Ok(Part::new(folder, contents, numbers, share))
        };
        sources
            .chunks(sources.len().div_ceil(count.max(1)).max(1))
            .map(part)
            .collect()
    }

    /// Takes the segments that a worker has written for one part.
    ///
    /// # Errors
    ///
    /// Fails if its segments are not in this machine's folder of the index.
    pub fn add(&mut self, written: Written) -> Result<(), Error> {
        for segment in written.segments {
            tables::verify(&self.folder, &segment)?;
            self.written.push(segment);
        }
        lock(&self.progress.failed_files).extend(written.failed_files);
        Ok(())
    }
}

/// The checked options of an update, together with the state that they apply to.
struct Setup {
    old: Manifest,
    description: Description,
    value_filter: Option<Plan>,
    listing: Listing,
}

impl Setup {
    /// Checks the options, and changes nothing on the disk.
    fn new(folder: &Folder, options: &Options, reader: &dyn Reader) -> Result<Self, Error> {
        let can_start_anew = !options.roots.is_empty() && !options.is_partial();
        let old = match Manifest::read(folder) {
            Err(Error::Absent(_)) if can_start_anew => Manifest::default(),
            Err(Error::DamagedManifest(_)) if can_start_anew && options.rebuild => {
                Manifest::default()
            }
            read => read?,
        };
        let description = options.applied_to(&old.description)?;
        let mut globs = Globs::default();
        for pattern in &description.contents.globs {
            globs
                .add(pattern)
                .map_err(|error| Error::Refused(error.to_string()))?;
        }
        let targets: Vec<_> = if options.is_partial() {
            let widened = |part| roots::widened_to_store(part, reader.storage());
            roots::parts(
                &description,
                &Vec::from_iter(options.only.iter().map(widened)),
                &globs,
            )?
        } else {
            let whole = |root| roots::whole(&description, root, &options.roots);
            (0..description.roots.len()).map(whole).collect()
        };
        // Removing a root reads no file, and so needs none of the filter's plugins.
        let value_filter = match targets.is_empty() {
            true => None,
            false => part::value_filter(&description.contents, reader)?,
        };
        let listing = Listing {
            storage: reader.storage().clone(),
            globs,
            most_stamped_keys: description.contents.most_stamped_keys(),
            own_folder: folder.0.clone(),
            targets: targets.into_iter(),
            ..Listing::default()
        };
        Ok(Self {
            old,
            description,
            value_filter,
            listing,
        })
    }
}
