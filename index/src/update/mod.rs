//! Bringing an index up to date.
//!
//! An update only adds segments, and then replaces the manifest. Until that moment the last state is whole.

mod changes;
mod checkpoints;
mod commit;
mod compaction;
mod options;
mod part;
mod record;
mod roots;
mod settling;
mod tally;
mod workers;
mod writer;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::Globs;

use changes::{Changes, Findings, Lister};
use checkpoints::Checkpoints;
pub use options::{Options, Totals, Watcher};
pub use part::{Part, Written};
use tally::Tally;
use workers::Workers;
use writer::Writer;

use crate::error::{At, Error};
use crate::format::folder::Folder;
use crate::format::manifest::{Contents, Description, Manifest};

use crate::format::segment::Tables;
use crate::format::states::{self, States};
use crate::parallel;
use crate::reader::Reader;

/// An update that has begun. It keeps others out until it is committed or dropped.
pub struct Update {
    folder: Folder,
    _lock: File,
    reader: Arc<dyn Reader>,
    threads: usize,
    options: Options,
    globs: Globs,
    /// The last state, less what is damaged or was made with other options.
    old: Manifest,
    /// What the new state will be, apart from its segments.
    description: Description,
    states: States,
    writer: Writer,
    tally: Tally,
    findings: Findings,
    new: Manifest,
}

impl Update {
    /// Locks the index in `folder`, which is made if need be, and reads what it knows.
    pub fn begin(
        folder: &Path,
        mut options: Options,
        reader: Arc<dyn Reader>,
        threads: usize,
    ) -> Result<Self, Error> {
        let folder = Folder(std::path::absolute(folder).at(folder)?);
        options.roots = options
            .roots
            .into_iter()
            .map(roots::as_root)
            .collect::<Result<_, _>>()?;
        roots::check_distinct(&options.roots)?;
        globs_of(options.globs.as_deref().unwrap_or_default())?;
        // Nothing is made in a folder whose manifest is somebody else's, or for a call that names nothing to index.
        let known_roots = match Manifest::read(&folder) {
            Err(Error::Absent(_)) if !options.roots.is_empty() => Vec::new(),
            read => read?.description.roots,
        };
        options
            .roots
            .iter()
            .try_for_each(|root| roots::check_new(root, &known_roots))?;
        let lock = folder.lock_for_update()?;
        let old = match Manifest::read(&folder) {
            Err(Error::Absent(_)) => Manifest::default(),
            read => read?,
        };
        let description = options.applied_to(&old.description);
        let first_number = folder.next_free_number()?.max(
            old.description
                .segments
                .last()
                .map_or(0, |last| last.number + 1),
        );
        let mut update = Self {
            writer: Writer::new(folder.clone(), first_number..u32::MAX.into()),
            globs: globs_of(&description.contents.globs)?,
            folder,
            _lock: lock,
            reader,
            threads,
            options,
            old,
            description,
            states: States::default(),
            tally: Tally::default(),
            findings: Findings::default(),
            new: Manifest::default(),
        };
        update.delete_unused(&update.old)?;
        update.load_states()?;
        Ok(update)
    }

    fn load_states(&mut self) -> Result<(), Error> {
        let Manifest {
            description,
            current,
        } = &self.old;
        let load = |place: usize| {
            states::of_segment(
                &Tables::read(&self.folder, &description.segments[place])?,
                &current[place],
            )
        };
        let holds = |contents: &Contents| (contents.logical, contents.statistics);
        let can_be_kept = holds(&description.contents) == holds(&self.description.contents);
        let mut kept = Vec::new();
        for (place, loaded) in parallel::map(current.len(), self.threads, load)
            .into_iter()
            .enumerate()
        {
            match loaded {
                Ok(states) => kept.extend(can_be_kept.then_some(states)),
                Err(Error::DamagedTable(path, reason)) => {
                    let fault = Fault::new(
                        FaultKind::Warning,
                        format_args!("{reason}, so its rows are made again"),
                    );
                    self.tally.note(Problem::new(&path, None, fault));
                    self.old.current[place].fill(false);
                }
                Err(other) => return Err(other),
            }
        }
        if !can_be_kept && !self.old.description.is_complete {
            self.old
                .current
                .iter_mut()
                .for_each(|current| current.fill(false));
        }
        self.old.prune();
        self.states = States::new(kept);
        Ok(())
    }

    /// Lists the roots, and reads the new and changed files. On slow storage, `threads_when_waiting` do.
    pub fn read_changes(
        &mut self,
        threads_when_waiting: usize,
        watcher: &mut dyn Watcher,
    ) -> Result<(), Error> {
        let mut checkpoints = Checkpoints::of(&self.old, &self.description);
        let contents = self.description.contents.clone();
        let Self {
            reader,
            writer,
            tally,
            folder,
            new,
            ..
        } = self;
        let workers = Workers {
            reader: &**reader,
            contents: &contents,
            writer,
            tally,
            threads: self.threads,
            threads_when_waiting,
        };
        let lister = Lister {
            storage: reader.storage(),
            globs: &self.globs,
            own_folder: &folder.0,
            given: &self.options.roots,
            states: &self.states,
            tally,
        };
        workers.run(
            Changes::new(lister, &mut self.description.roots, &mut self.findings),
            || {
                for segment in writer.take_written() {
                    checkpoints
                        .iter_mut()
                        .for_each(|checkpoints| checkpoints.add(segment.clone()));
                    new.add(segment);
                }
                checkpoints
                    .as_mut()
                    .map(|checkpoints| checkpoints.write_if_due(folder))
                    .transpose()?;
                tally.report(watcher)
            },
        )
    }

    /// Lists the roots, and shares the new and changed files out among at most `count` parts, for others to read.
    pub fn split(&mut self, count: usize) -> Result<Vec<Part>, Error> {
        let lister = Lister {
            storage: self.reader.storage(),
            globs: &self.globs,
            own_folder: &self.folder.0,
            given: &self.options.roots,
            states: &self.states,
            tally: &self.tally,
        };
        let sources: Vec<_> =
            Changes::new(lister, &mut self.description.roots, &mut self.findings).collect();
        self.tally.read.store(sources.len() as u64, Relaxed);
        // At worst each file fills a segment.
        let part = |share: &[Source]| {
            Ok(Part::new(
                &self.folder,
                &self.description.contents,
                self.writer.reserve(share.len() as u64)?,
                share,
            ))
        };
        sources
            .chunks(sources.len().div_ceil(count.max(1)).max(1))
            .map(part)
            .collect()
    }

    /// Takes what has been made of one part. Fails if its segments are not in this machine's folder of the index.
    pub fn add(&mut self, written: Written) -> Result<(), Error> {
        for segment in written.0 {
            Tables::read(&self.folder, &segment)?;
            self.new.add(segment);
        }
        Ok(())
    }

    fn delete_unused(&self, manifest: &Manifest) -> Result<(), Error> {
        let segments = &manifest.description.segments;
        self.folder.delete_unused(|number| {
            segments
                .binary_search_by_key(&number, |segment| segment.number)
                .is_ok()
        })
    }
}

fn globs_of(patterns: &[String]) -> Result<Globs, Error> {
    let mut globs = Globs::default();
    let added = patterns.iter().try_for_each(|pattern| globs.add(pattern));
    added
        .map(|()| globs)
        .map_err(|error| Error::Refused(error.to_string()))
}
