//! The counts, problems and stop flag that an update's workers share with the thread that reports.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use h5q_core::Problem;

use super::options::{Totals, Watcher};
use crate::error::Error;
use crate::parallel::lock;

#[derive(Default)]
pub(super) struct Progress {
    pub(super) read: AtomicU64,
    pub(super) unchanged: AtomicU64,
    is_stopped: AtomicBool,
    problems: Mutex<Vec<Problem>>,
    /// The files that could not be read this time, as the manifest spells paths. Their old rows have to stay.
    pub(super) failed_files: Mutex<Vec<String>>,
}

impl Progress {
    pub(super) fn note(&self, problem: Problem) {
        lock(&self.problems).push(problem);
    }

    /// The problems that have been noted since the last call.
    pub(super) fn take_problems(&self) -> Vec<Problem> {
        std::mem::take(&mut lock(&self.problems))
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    pub(super) fn stop_if(&self, should_stop: bool) {
        self.is_stopped.fetch_or(should_stop, Relaxed);
    }

    pub(super) fn totals(&self) -> Totals {
        Totals {
            read: self.read.load(Relaxed),
            unchanged: self.unchanged.load(Relaxed),
            dropped: 0,
        }
    }

    /// Gives the watcher the new problems and the totals. Fails with [`Error::Stopped`] if the watcher says to stop.
    pub(super) fn report(&self, watcher: &mut dyn Watcher) -> Result<(), Error> {
        for problem in self.take_problems() {
            watcher.problem(problem);
        }
        let answer = watcher.progress(self.totals());
        self.stop_if(answer.is_break());
        answer.continue_value().ok_or(Error::Stopped)
    }
}
