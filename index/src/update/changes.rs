//! Listing the roots, and telling the files that have changed from those that have not.

use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::{Files, Globs, Storage};
use rustc_hash::FxHashSet;
use twox_hash::XxHash3_64;

use super::roots::Target;
use super::tally::Tally;
use crate::format::manifest::Root;
use crate::format::rows::FileRow;
use crate::format::states::States;
use crate::paths::bytes_of;

/// What the listing has found, besides the files to read.
#[derive(Default)]
pub(super) struct Findings {
    /// The roots and parts whose listing has ended. No file outside them may be dropped.
    pub(super) targets: FxHashSet<Vec<u8>>,
    /// The ids of the files that are as they were.
    pub(super) unchanged: Vec<i64>,
    /// The folders, symbolic links and roots that the listing could not get past.
    pub(super) unlisted: Vec<Problem>,
    /// The paths of `--only` that are not there.
    pub(super) absent_parts: Vec<Problem>,
    /// A hash of each listed file's path, and one of its inode, size and modification time, which a rename keeps.
    listed: FxHashSet<u64>,
}

impl Findings {
    fn add_listed(&mut self, source: &Source) {
        self.listed
            .insert(XxHash3_64::oneshot(bytes_of(&source.file)));
        let identity = source
            .stamp
            .and_then(|stamp| identity(stamp.version, stamp.size, stamp.modified));
        self.listed.extend(identity);
    }

    pub(super) fn has_listed(&self, path: &[u8]) -> bool {
        self.listed.contains(&XxHash3_64::oneshot(path))
    }

    /// Whether a file that is no longer at its path has been listed at another.
    pub(super) fn has_moved(&self, file: &FileRow) -> bool {
        let identity = identity(file.version as u64, file.size as u64, file.modified_ns);
        identity.is_some_and(|identity| self.listed.contains(&identity))
    }
}

/// `None` for an object in a bucket, which has no inode.
fn identity(inode: u64, size: u64, modified: i64) -> Option<u64> {
    let parts = [inode, size, modified as u64].map(u64::to_le_bytes);
    (modified != 0).then(|| XxHash3_64::oneshot(parts.as_flattened()))
}

/// Lists the targets one after the other, and gives their new and changed files.
pub(super) struct Changes<'a> {
    pub(super) storage: &'a Storage,
    pub(super) globs: &'a Globs,
    /// The index's own folder, which may lie in a root.
    pub(super) own_folder: &'a Path,
    pub(super) states: &'a States,
    pub(super) tally: &'a Tally,
    pub(super) targets: std::vec::IntoIter<Target>,
    pub(super) roots: &'a mut [Root],
    pub(super) findings: &'a mut Findings,
    /// The target that is being listed.
    pub(super) listing: Option<(Target, Files)>,
}

impl Changes<'_> {
    fn start_target(&mut self) -> Option<(Target, Files)> {
        let target = self.targets.next()?;
        let files = Files::from_sources(vec![target.source.clone()])
            .on(self.storage)
            .chosen_by(self.globs.clone())
            .stamped()
            .without_folder(self.own_folder);
        Some((target, files))
    }

    /// Returns the source if it has to be read.
    fn classify(&mut self, listed: Result<Source, Problem>, target: &Target) -> Option<Source> {
        let source = listed
            .and_then(|source| self.check_named_file(source))
            .map_err(|problem| self.note_unlisted(problem, target))
            .ok()?;
        if target.is_whole_root {
            self.roots[target.root].is_folder = source.discovered;
        } else if !self.globs.includes(&source.file) {
            return None;
        }
        self.findings.add_listed(&source);
        let Some(file_id) = self.states.find(bytes_of(&source.file), source.stamp) else {
            return Some(source);
        };
        self.tally.unchanged.fetch_add(1, Relaxed);
        self.findings.unchanged.push(file_id);
        None
    }

    /// A listing takes any path that is no folder for a file. Without a stamp, only opening it shows that it is there.
    fn check_named_file(&self, source: Source) -> Result<Source, Problem> {
        if !source.discovered && source.stamp.is_none() {
            let problem = |fault: Fault| Problem::new(&source.file, None, fault);
            self.storage.open_any(&source).map_err(problem)?;
        }
        Ok(source)
    }

    /// What is wrong with a target itself is reported by the commit, which may have to refuse.
    fn note_unlisted(&mut self, problem: Problem, target: &Target) {
        let is_target = problem.file == target.source.file;
        if is_target && !target.is_whole_root && problem.fault.kind() == FaultKind::NotFound {
            self.findings.absent_parts.push(problem);
            return;
        }
        if !(is_target && target.is_whole_root) {
            self.tally.note(problem.clone());
        }
        self.findings.unlisted.push(problem);
    }

    fn end_target(&mut self, target: &Target, files: &Files) {
        let root = &mut self.roots[target.root];
        root.has_folder_twice &= !target.is_whole_root;
        root.has_folder_twice |= files.has_met_folder_twice();
        self.findings
            .targets
            .insert(bytes_of(&target.source.file).to_vec());
    }
}

impl Iterator for Changes<'_> {
    type Item = Source;

    fn next(&mut self) -> Option<Source> {
        loop {
            let (target, mut files) = self.listing.take().or_else(|| self.start_target())?;
            for listed in files.by_ref() {
                if self.tally.is_stopped.load(Relaxed) {
                    return None;
                }
                if let Some(source) = self.classify(listed, &target) {
                    self.listing = Some((target, files));
                    return Some(source);
                }
            }
            self.end_target(&target, &files);
        }
    }
}
