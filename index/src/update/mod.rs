//! Bringing an index up to date.
//!
//! An update only adds segments, and then replaces the manifest. Until that moment the last state is whole.

mod changes;
mod checkpoints;
mod compaction;
mod options;
mod part;
mod record;
mod roots;
mod settling;
mod workers;
mod writer;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::SystemTime;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::Globs;

use changes::{Changes, Findings, Lister};
use checkpoints::Checkpoints;
pub use options::{Options, Totals, Watcher};
pub use part::{Part, Written};
use workers::{Tally, Workers};
use writer::{Writer, lock};

use crate::error::{At, Error};
use crate::format::folder::Folder;
use crate::format::manifest::{Contents, Description, Manifest};
use crate::format::rows;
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
        let description = describe(&old.description, &options);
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
                    lock(&self.tally.problems).push(Problem::new(&path, None, fault));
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
                report(tally, watcher)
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

    /// Makes the new state the index's own, in one step.
    pub fn commit(mut self, watcher: &mut dyn Watcher) -> Result<Totals, Error> {
        self.settle_lost_roots()?;
        report(&self.tally, watcher)?;
        let mut manifest = self.unchanged_part();
        let dropped = self.old.file_count() - manifest.file_count();
        for problem in &self.findings.unlisted {
            self.writer.add(record::unlisted(problem))?;
        }
        for place in compaction::due(&manifest) {
            let tables = Tables::read(&self.folder, &manifest.description.segments[place])?;
            tables
                .records(&manifest.current[place])?
                .try_for_each(|record| self.writer.add(record))?;
            manifest.current[place].fill(false);
        }
        self.writer.flush()?;
        let written = std::mem::take(&mut self.new.description.segments)
            .into_iter()
            .chain(self.writer.take_written());
        written.for_each(|segment| manifest.add(segment));
        manifest.prune();
        manifest.write(&self.folder)?;
        self.delete_unused(&manifest)?;
        Ok(Totals {
            dropped,
            ..totals(&self.tally)
        })
    }

    /// The new state, with only the files that have not changed.
    fn unchanged_part(&self) -> Manifest {
        let segments = self.old.description.segments.clone();
        let mut manifest = Manifest {
            current: segments
                .iter()
                .map(|segment| vec![false; segment.files])
                .collect(),
            description: Description {
                segments,
                is_complete: true,
                ..self.description.clone()
            },
        };
        for &file_id in &self.findings.unchanged {
            if let Some(position) = manifest.position_of(file_id) {
                manifest.current[position][rows::place_of(file_id)] = true;
            }
        }
        manifest.prune();
        manifest
    }

    /// A root without files is more often a lost mount than an emptied archive, so the index is not emptied with it.
    fn settle_lost_roots(&mut self) -> Result<(), Error> {
        for (place, fault) in self.findings.lost_roots.iter().rev() {
            let root = &self.description.roots[*place];
            let is_only_empty = fault.kind() == FaultKind::Warning;
            if !self.options.force && roots::has_files(root, &self.folder, &self.old)? {
                let remedy = "the index is left as it was; --force drops this root's files";
                return Err(Error::Refused(format!("{}: {fault}; {remedy}", root.path)));
            }
            if is_only_empty {
                continue;
            }
            if self
                .old
                .description
                .roots
                .iter()
                .all(|old| old.path != root.path)
            {
                return Err(Error::Refused(format!("{}: {fault}", root.path)));
            }
            if !self.options.force {
                return Err(Error::Refused(format!(
                    "{}: {fault}; --force drops this root",
                    root.path
                )));
            }
            self.description.roots.remove(*place);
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

fn describe(old: &Description, options: &Options) -> Description {
    let mut roots = old.roots.clone();
    options
        .roots
        .iter()
        .for_each(|root| roots::add(&mut roots, root));
    Description {
        roots,
        contents: Contents {
            globs: options
                .globs
                .clone()
                .unwrap_or_else(|| old.contents.globs.clone()),
            logical: options.logical.unwrap_or(old.contents.logical),
            statistics: options.statistics.unwrap_or(old.contents.statistics),
        },
        updated: SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs(),
        ..Description::default()
    }
}

fn totals(tally: &Tally) -> Totals {
    Totals {
        read: tally.read.load(Relaxed),
        unchanged: tally.unchanged.load(Relaxed),
        dropped: 0,
    }
}

fn report(tally: &Tally, watcher: &mut dyn Watcher) -> Result<(), Error> {
    let problems = std::mem::take(&mut *lock(&tally.problems));
    problems
        .into_iter()
        .for_each(|problem| watcher.problem(problem));
    watcher
        .progress(totals(tally))
        .continue_value()
        .ok_or(Error::Stopped)
}
