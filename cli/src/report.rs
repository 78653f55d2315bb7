//! Standard error: problems, and progress on a terminal.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use h5q_core::{Fault, FaultKind, Problem, Summary};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::output::Palette;

/// An operator that fails on every object would bury all else.
const MOST_REPEATS: u64 = 20;

pub(crate) fn error(message: impl Display) {
    note(format_args!("{}: {message}", Palette::of(&io::stderr()).alarm("error")));
}

pub(crate) fn warning(message: impl Display) {
    note(format_args!("{}: {message}", Palette::of(&io::stderr()).accent("warning")));
}

pub(crate) fn problem(problem: &Problem) {
    if problem.is_warning() { warning(problem) } else { error(problem) }
}

/// One write, so that lines never mix. If it fails, there is nobody left to tell.
pub(crate) fn note(message: impl Display) {
    _ = io::stderr().write_all(format!("h5q: {message}\n").as_bytes());
}

/// Reports on one search while it runs.
pub(crate) struct Reporter {
    /// When to show progress next; never, unless on a terminal.
    next_update: Option<Instant>,
    bar: Option<ProgressBar>,
    operator_faults: HashMap<Fault, u64>,
}

impl Reporter {
    pub(crate) fn new() -> Self {
        let next_update = io::stderr().is_terminal().then(|| Instant::now() + Duration::from_millis(300));
        Self { next_update, bar: None, operator_faults: HashMap::new() }
    }

    pub(crate) fn problem(&mut self, found: &Problem) {
        if found.fault.kind() == FaultKind::Operator {
            let repeats = self.operator_faults.entry(found.fault.clone()).or_default();
            *repeats += 1;
            if *repeats > MOST_REPEATS {
                return;
            }
        }
        self.make_room(|| problem(found));
    }

    pub(crate) fn progress(&mut self, totals: &Summary) {
        if self.next_update.is_none_or(|next| Instant::now() < next) {
            return;
        }
        self.next_update = Some(Instant::now() + Duration::from_millis(100));
        let bar = self.bar.get_or_insert_with(|| {
            let bar = ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner());
            bar.enable_steady_tick(Duration::from_millis(100));
            bar
        });
        let [files, objects, matches] = [totals.files, totals.objects, totals.matches].map(HumanCount);
        bar.set_message(format!("{files} files, {objects} objects, {matches} matches"));
    }

    /// Takes the progress line off the terminal while `write` runs.
    pub(crate) fn make_room<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    pub(crate) fn finish(self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        for (fault, repeats) in self.operator_faults.into_iter().filter(|it| it.1 > MOST_REPEATS) {
            error(Problem::new(
                "".as_ref(),
                None,
                fault.within(format_args!("on {} more objects", repeats - MOST_REPEATS)),
            ));
        }
    }
}
