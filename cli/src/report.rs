//! Standard error: problems, and progress on a terminal.

use std::borrow::Cow;
use std::cell::Cell;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, Write};

use h5q_engine::storage::{Storage, redact};
use h5q_engine::{Fault, FaultKind, Palette, Problem};

use crate::progress::Progress;

/// An operator that fails on every object would bury all else.
const MOST_REPEATS: u64 = 20;

// A command reports from the thread that runs it, and one process can run several commands.
thread_local! {
    static HAS_FAILED: Cell<bool> = const { Cell::new(false) };
    static SHOWS_PROBLEMS: Cell<bool> = const { Cell::new(true) };
}

/// Forgets any earlier command.
pub(crate) fn begin() {
    HAS_FAILED.set(false);
    SHOWS_PROBLEMS.set(true);
}

/// From now on, problems with files only count towards the exit status.
pub(crate) fn silence_problems() {
    SHOWS_PROBLEMS.set(false);
}

/// Whether the command has met an error, shown or not.
pub(crate) fn has_failed() -> bool {
    HAS_FAILED.get()
}

pub(crate) fn error(message: impl Display) {
    HAS_FAILED.set(true);
    note(format_args!(
        "{}: {message}",
        Palette::of(&io::stderr()).alarm("error")
    ));
}

pub(crate) fn warning(message: impl Display) {
    note(format_args!(
        "{}: {message}",
        Palette::of(&io::stderr()).accent("warning")
    ));
}

pub(crate) fn problem(problem: &Problem) {
    match problem.is_warning() {
        true if SHOWS_PROBLEMS.get() => warning(problem),
        true => {}
        false => file_error(problem),
    }
}

/// An error about a file or an object in it.
pub(crate) fn file_error(message: impl Display) {
    HAS_FAILED.set(true);
    if SHOWS_PROBLEMS.get() {
        error(message);
    }
}

/// Writes a message without its secrets, in one write so that lines never mix. If it fails, there is nobody left to tell.
pub(crate) fn note(message: impl Display) {
    _ = io::stderr().write_all(redact(&format!("h5q: {message}\n")).as_bytes());
}

/// Prints the help or a usage error. The latter quotes arguments, so it loses its colours if it has secrets to lose.
pub(crate) fn usage(usage: &clap::Error) {
    let text = usage.render().to_string();
    _ = match redact(&text) {
        Cow::Owned(public) if usage.use_stderr() => io::stderr().write_all(public.as_bytes()),
        _ => usage.print(),
    };
}

/// Reports on one search while it runs.
pub(crate) struct Reporter {
    progress: Option<Progress>,
    operator_faults: HashMap<Fault, u64>,
}

impl Reporter {
    pub(crate) fn new(storage: &Storage) -> Self {
        Self {
            progress: Progress::on_terminal(storage),
            operator_faults: HashMap::new(),
        }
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

    /// Shows these counts on a terminal, each with what it counts.
    pub(crate) fn progress(&self, counts: &[(u64, &str)]) {
        self.progress
            .iter()
            .for_each(|progress| progress.set(counts));
    }

    /// Takes the progress line off the terminal while `write` runs.
    pub(crate) fn make_room<T>(&self, write: impl FnOnce() -> T) -> T {
        match &self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        }
    }

    pub(crate) fn finish(self) {
        drop(self.progress);
        for (fault, repeats) in self
            .operator_faults
            .into_iter()
            .filter(|(_, repeats)| *repeats > MOST_REPEATS)
        {
            file_error(Problem::new(
                "".as_ref(),
                None,
                fault.within(format_args!("on {} more objects", repeats - MOST_REPEATS)),
            ));
        }
    }
}
