//! Going through the roots, and telling the files that have changed from those that have not.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::{Files, Globs, Storage, source_for};

use super::tally::Tally;
use crate::format::manifest::Root;
use crate::format::states::States;
use crate::paths::{bytes_of, path_of};

/// What the listing has found, besides the files to read.
#[derive(Default)]
pub(super) struct Findings {
    /// The ids of the files that are as they were.
    pub(super) unchanged: Vec<i64>,
    pub(super) unlisted: Vec<Problem>,
    /// The roots that are absent or empty, by their place, each with the reason.
    pub(super) lost_roots: Vec<(usize, Fault)>,
}

pub(super) struct Lister<'a> {
    pub(super) storage: &'a Storage,
    pub(super) globs: &'a Globs,
    /// The index's own folder, which may lie in a root.
    pub(super) own_folder: &'a Path,
    /// The roots as the user has just given them, which can have secrets that are not kept.
    pub(super) given: &'a [Source],
    pub(super) states: &'a States,
    pub(super) tally: &'a Tally,
}

/// The new and changed files of all roots.
pub(super) struct Changes<'a> {
    lister: Lister<'a>,
    roots: &'a mut [Root],
    findings: &'a mut Findings,
    place: usize,
    listing: Option<Listing>,
}

/// One root that is being listed.
struct Listing {
    files: Files,
    path: PathBuf,
    has_files: bool,
    fault: Option<Fault>,
}

impl<'a> Changes<'a> {
    pub(super) fn new(
        lister: Lister<'a>,
        roots: &'a mut [Root],
        findings: &'a mut Findings,
    ) -> Self {
        Self {
            lister,
            roots,
            findings,
            place: 0,
            listing: None,
        }
    }

    fn start_root(&self) -> Option<Listing> {
        let Lister {
            storage,
            globs,
            own_folder,
            given,
            ..
        } = self.lister;
        let path = path_of(self.roots.get(self.place)?.path.as_bytes());
        let source = given.iter().find(|source| source.file == path).cloned();
        let files = Files::from_sources(vec![source.unwrap_or_else(|| source_for(&path))]);
        Some(Listing {
            files: files
                .on(storage)
                .chosen_by(globs.clone())
                .stamped()
                .without_folder(own_folder),
            path,
            has_files: false,
            fault: None,
        })
    }

    /// Returns the source if it has to be read.
    fn look_at(
        &mut self,
        listed: Result<Source, Problem>,
        listing: &mut Listing,
    ) -> Option<Source> {
        let source = match listed {
            Ok(source) => source,
            Err(problem) if problem.file == listing.path => {
                listing.fault = Some(problem.fault);
                return None;
            }
            Err(problem) => {
                self.lister.tally.note(problem.clone());
                self.findings.unlisted.push(problem);
                return None;
            }
        };
        if !source.discovered && source.stamp.is_none() {
            listing.fault = self.lister.storage.open_any(&source).err();
            listing.fault.is_none().then_some(())?;
        }
        listing.has_files = true;
        self.roots[self.place].is_folder = source.discovered;
        let Some(file_id) = self
            .lister
            .states
            .find(bytes_of(&source.file), source.stamp)
        else {
            return Some(source);
        };
        self.lister.tally.unchanged.fetch_add(1, Relaxed);
        self.findings.unchanged.push(file_id);
        None
    }

    fn end_root(&mut self, listing: Listing) {
        self.roots[self.place].has_folder_twice = listing.files.has_met_folder_twice();
        let empty =
            || (!listing.has_files).then(|| Fault::new(FaultKind::Warning, "it has no files"));
        if let Some(fault) = listing.fault.or_else(empty) {
            self.findings.lost_roots.push((self.place, fault));
        }
        self.place += 1;
    }
}

impl Iterator for Changes<'_> {
    type Item = Source;

    fn next(&mut self) -> Option<Source> {
        loop {
            let mut listing = self.listing.take().or_else(|| self.start_root())?;
            while let Some(listed) = listing.files.next() {
                if self.lister.tally.is_stopped.load(Relaxed) {
                    return None;
                }
                if let Some(source) = self.look_at(listed, &mut listing) {
                    self.listing = Some(listing);
                    return Some(source);
                }
            }
            self.end_root(listing);
        }
    }
}
