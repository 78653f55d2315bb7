//! `--debug`: a line on standard error for each automatic choice that the libraries log.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use log::{LevelFilter, Log, Metadata, Record};

use crate::report;

/// Each thread that reads a dataset makes the same choices again, so the latest lines are not repeated.
const REMEMBERED_LINES: usize = 1024;

struct Logger {
    latest: Mutex<BTreeSet<String>>,
}

static LOGGER: Logger = Logger {
    latest: Mutex::new(BTreeSet::new()),
};

/// Turns the lines on or off. If the program that calls [`run`](crate::run) has a logger of its own, that is left alone.
pub(crate) fn enable(is_on: bool) {
    let is_installed =
        is_on && log::set_logger(&LOGGER).is_ok() || std::ptr::addr_eq(log::logger(), &LOGGER);
    if is_installed {
        log::set_max_level(if is_on {
            LevelFilter::Debug
        } else {
            LevelFilter::Off
        });
    }
}

impl Log for Logger {
    /// Other crates' lines are left out, since an HTTP client can log a request's secrets.
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("h5q")
    }

    fn log(&self, record: &Record<'_>) {
        if !self.enabled(record.metadata()) {
            return;
        }
        let line = record.args().to_string();
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if latest.len() == REMEMBERED_LINES {
            latest.clear();
        }
        if !latest.contains(&line) {
            report::note(format_args!("debug: {}", h5q_engine::text::escape(&line)));
            latest.insert(line);
        }
    }

    fn flush(&self) {}
}
