//! What the threads of an update tell the one that reports.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use h5q_core::Problem;

use super::options::{Totals, Watcher};
use crate::error::Error;
use crate::parallel::lock;

#[derive(Default)]
pub(super) struct Tally {
    pub(super) read: AtomicU64,
    pub(super) unchanged: AtomicU64,
    pub(super) is_stopped: AtomicBool,
    problems: Mutex<Vec<Problem>>,
}

impl Tally {
    pub(super) fn note(&self, problem: Problem) {
        lock(&self.problems).push(problem);
    }

    /// The problems that have been noted since the last call.
    pub(super) fn take_problems(&self) -> Vec<Problem> {
        std::mem::take(&mut lock(&self.problems))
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
        answer.continue_value().ok_or(Error::Stopped)
    }
}
