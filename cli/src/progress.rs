//! The line on a terminal that shows how far a search is.
//!
//! It has a thread of its own, since the search's thread is silent while it lists or waits for a server.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use h5q_engine::storage::Storage;
use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressStyle};

/// A quick search shows no line at all.
const FIRST_DELAY: Duration = Duration::from_millis(300);
const INTERVAL: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Line {
    /// What the command has to say, besides what the storage counts.
    status: String,
    bar: Option<ProgressBar>,
}

impl Line {
    fn draw(&mut self, storage: &Storage) {
        let listed = HumanCount(storage.entries_listed());
        let bytes = HumanBytes(storage.bytes_read());
        let spinner = || ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner());
        let bar = self.bar.get_or_insert_with(spinner);
        bar.set_message(format!("{listed} listed, {bytes} read{}", self.status));
        bar.tick();
    }
}

/// The line is cleared when this is dropped.
pub(crate) struct Progress {
    line: Arc<Mutex<Line>>,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

fn lock(line: &Mutex<Line>) -> MutexGuard<'_, Line> {
    line.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    /// `None` unless standard error is a terminal.
    pub(crate) fn on_terminal(storage: &Storage) -> Option<Self> {
        if !io::stderr().is_terminal() {
            return None;
        }
        let line = Arc::<Mutex<Line>>::default();
        let (stop, stopped) = mpsc::channel();
        let shared = Arc::clone(&line);
        let storage = storage.clone();
        let tick = move || {
            let mut delay = FIRST_DELAY;
            while stopped.recv_timeout(delay) == Err(RecvTimeoutError::Timeout) {
                lock(&shared).draw(&storage);
                delay = INTERVAL;
            }
        };
        let ticker = Some((stop, thread::Builder::new().spawn(tick).ok()?));
        Some(Self { line, ticker })
    }

    /// Shows these counts, each with what it counts.
    pub(crate) fn set(&self, counts: &[(u64, &str)]) {
        let parts = counts
            .iter()
            .map(|&(count, what)| format!(", {} {what}", HumanCount(count)));
        lock(&self.line).status = parts.collect();
    }

    /// Takes the line off the terminal while `write` runs.
    pub(crate) fn suspend<T>(&self, write: impl FnOnce() -> T) -> T {
        match &lock(&self.line).bar {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            _ = ticker.join();
        }
        lock(&self.line)
            .bar
            .iter()
            .for_each(ProgressBar::finish_and_clear);
    }
}
