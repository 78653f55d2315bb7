//! What the threads of an update tell the one that reports.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use h5q_core::Problem;

use super::options::{Totals, Watcher};
use crate::error::Error;
use crate::parallel::lock;
use crate::paths::{bytes_of, escaped};

#[derive(Default)]
pub(super) struct Tally {
    pub(super) read: AtomicU64,
    pub(super) unchanged: AtomicU64,
    pub(super) is_stopped: AtomicBool,
    problems: Mutex<Vec<Problem>>,
    /// The files that could not be read this time, as the manifest spells paths. Their old rows have to stay.
    failed_files: Mutex<Vec<String>>,
}

impl Tally {
    pub(super) fn note(&self, problem: Problem) {
        lock(&self.problems).push(problem);
    }

    /// The problems that have been noted since the last call.
    pub(super) fn take_problems(&self) -> Vec<Problem> {
        std::mem::take(&mut lock(&self.problems))
    }

    pub(super) fn note_failed_file(&self, file: &Path) {
        self.add_failed_files(vec![escaped(bytes_of(file))]);
    }

    pub(super) fn add_failed_files(&self, files: Vec<String>) {
        lock(&self.failed_files).extend(files);
    }

    pub(super) fn take_failed_files(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.failed_files))
    }

    pub(super) fn totals(&self) -> Totals {
        Totals {
            read: self.read.load(Relaxed),
            unchanged: self.unchanged.load(Relaxed),
            dropped: 0,
        }
    }

    /// Tells the watcher the news, and fails if it wants the update to end.
    pub(super) fn report(&self, watcher: &mut dyn Watcher) -> Result<(), Error> {
        for problem in self.take_problems() {
            watcher.problem(problem);
        }
        let answer = watcher.progress(self.totals());
        self.is_stopped.fetch_or(answer.is_break(), Relaxed);
        answer.continue_value().ok_or(Error::Stopped)
    }
}
