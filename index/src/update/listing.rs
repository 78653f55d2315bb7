//! Listing the roots, and telling the files that have changed from those that have not.

use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::{Files, Globs, Storage};
use log::debug;
use rustc_hash::FxHashSet;
use twox_hash::XxHash3_64;

use super::progress::Progress;
use super::roots::Target;
use crate::format::manifest::Root;
use crate::format::rows::FileRow;
use crate::format::stamps::StampIndex;
use crate::paths::bytes_of;

/// The listing of one update: what it is to list, and what it has found.
#[derive(Default)]
pub(super) struct Listing {
    pub(super) storage: Storage,
    pub(super) globs: Globs,
    pub(super) most_stamped_keys: Option<usize>,
    /// The index's own folder, which may lie in a root and is not listed.
    pub(super) own_folder: std::path::PathBuf,
    /// The files that need not be read again.
    pub(super) stamps: StampIndex,
    /// The roots or parts that are yet to be listed.
    pub(super) targets: std::vec::IntoIter<Target>,
    /// The target that is being listed.
    pub(super) current: Option<(Target, Files)>,
    /// The paths of the targets whose listing has ended. No file outside them may be dropped.
    pub(super) finished: FxHashSet<Vec<u8>>,
    /// The ids of the files that are as they were.
    pub(super) unchanged: Vec<i64>,
    /// The folders, symbolic links and roots that the listing could not get past.
    pub(super) unlisted: Vec<Problem>,
    /// The paths of `--only` that are not there.
    pub(super) absent_parts: Vec<Problem>,
    /// Two hashes for each listed file: of its path, and of its [`identity`].
    pub(super) seen: FxHashSet<u64>,
}

impl Listing {
    /// Lists on to the next new or changed file. It also notes in `roots` what it learns about them.
    pub(super) fn next_change(
        &mut self,
        roots: &mut [Root],
        progress: &Progress,
    ) -> Option<Source> {
        loop {
            let (target, mut files) = self.current.take().or_else(|| self.start_target())?;
            let root = &mut roots[target.root];
            for listed in files.by_ref() {
                if progress.is_stopped() {
                    return None;
                }
                match listed.and_then(|source| self.check_named_file(source, &target)) {
                    Err(problem) => self.note_unlisted(problem, &target, progress),
                    Ok(source) if target.is_whole_root || self.globs.includes(&source.file) => {
                        if target.is_whole_root {
                            // A store comes before the files in it, and stays a file.
                            let follows_store =
                                source.discovered && self.has_seen(bytes_of(&target.source.file));
                            root.is_folder = source.discovered && !follows_store;
                        }
                        if self.has_changed(&source, progress) {
                            self.current = Some((target, files));
                            return Some(source);
                        }
                    }
                    Ok(source) => debug!("{}: left out by the globs", source.file.display()),
                }
            }
            // A listing of a part cannot show that the root no longer has a folder twice.
            root.has_folder_twice &= !target.is_whole_root;
            root.has_folder_twice |= files.has_met_folder_twice();
            self.finished.insert(bytes_of(&target.source.file).to_vec());
        }
    }

    fn start_target(&mut self) -> Option<(Target, Files)> {
        let target = self.targets.next()?;
        let files = Files::from_sources(vec![target.source.clone()])
            .on(&self.storage)
            .chosen_by(self.globs.clone())
            .stamped()
            .stamping_stores_up_to(self.most_stamped_keys)
            .without_folder(&self.own_folder);
        Some((target, files))
    }

    /// Records a listed file, and returns whether it has to be read.
    fn has_changed(&mut self, source: &Source, progress: &Progress) -> bool {
        let (path, stamp) = (bytes_of(&source.file), source.stamp.unwrap_or_default());
        self.seen.insert(XxHash3_64::oneshot(path));
        self.seen
            .extend(identity(stamp.version, stamp.size, stamp.modified));
        let Some(file_id) = self.stamps.find(path, source.stamp) else {
            return true;
        };
        progress.unchanged.fetch_add(1, Relaxed);
        self.unchanged.push(file_id);
        false
    }

    /// [`Files`] takes any path that is no folder for a file. Without a stamp, only opening it shows that it is there.
    fn check_named_file(&self, source: Source, target: &Target) -> Result<Source, Problem> {
        let problem = |fault: Fault| Problem::new(&source.file, None, fault);
        if source.discovered && h5q_storage::is_web_url(&source.file) {
            let reason = "an index takes a web URL as one file, so give it the URL of each member of this zip";
            return Err(Problem::new(
                &target.source.file,
                None,
                Fault::new(FaultKind::Unsupported, reason),
            ));
        }
        if !source.discovered && source.stamp.is_none() {
            self.storage.open_input(&source).map_err(problem)?;
        }
        Ok(source)
    }

    /// Records a problem of the listing. One with a root or an absent part is reported by the commit, which may refuse.
    fn note_unlisted(&mut self, problem: Problem, target: &Target, progress: &Progress) {
        let is_target = problem.file == target.source.file;
        if is_target && !target.is_whole_root && problem.fault.kind() == FaultKind::NotFound {
            return self.absent_parts.push(problem);
        }
        if !(is_target && target.is_whole_root) {
            progress.note(problem.clone());
        }
        self.unlisted.push(problem);
    }

    pub(super) fn has_seen(&self, path: &[u8]) -> bool {
        self.seen.contains(&XxHash3_64::oneshot(path))
    }

    /// Whether a file that is no longer at its path has been listed at another.
    pub(super) fn has_moved(&self, file: &FileRow) -> bool {
        let identity = identity(file.version as u64, file.size as u64, file.modified_ns);
        identity.is_some_and(|identity| self.seen.contains(&identity))
    }
}

/// A hash of what a rename leaves as it is. `None` for an object in a bucket, which has no inode.
fn identity(inode: u64, size: u64, modified: i64) -> Option<u64> {
    let parts = [inode, size, modified as u64].map(u64::to_le_bytes);
    (modified != 0).then(|| XxHash3_64::oneshot(parts.as_flattened()))
}
