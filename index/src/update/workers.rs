//! Reading files into segments, on as many threads as the storage calls for.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use h5q_core::backend::Source;

use super::record::Indexing;
use super::settling::Settling;
use crate::error::{At, Error};
use crate::parallel::lock;

/// Datatypes nest, and the code that follows them recurses.
const STACK_BYTES: usize = 8 << 20;
const REPORT_INTERVAL: Duration = Duration::from_millis(50);

pub(super) struct Workers<'a> {
    pub(super) indexing: Indexing<'a>,
    pub(super) threads: usize,
    pub(super) threads_when_waiting: usize,
}

impl Workers<'_> {
    /// Reads all the sources. Meanwhile `report` runs on this thread now and then, and can end the work by an error.
    pub(super) fn run(
        &self,
        sources: impl Iterator<Item = Source> + Send,
        mut report: impl FnMut() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let sources = &Mutex::new(Settling::new(sources));
        let (sender, endings) = mpsc::channel();
        thread::scope(|scope| {
            let mut started = 0;
            let mut ended = 0;
            let mut outcome = Ok(());
            while outcome.is_ok() && (started == 0 || ended < started) {
                // The threads double while the work lasts, so a few files never start them all.
                let wanted = self.wanted_threads().min(self.threads.max(2 * started));
                while ended == 0 && started < wanted {
                    let sender = sender.clone();
                    let work = move || Ending(sender).0.send(self.work(sources));
                    match thread::Builder::new()
                        .stack_size(STACK_BYTES)
                        .spawn_scoped(scope, work)
                    {
                        Ok(_) => started += 1,
                        Err(refusal) if started == 0 => {
                            return Err(refusal).at("a new thread".as_ref());
                        }
                        // The threads that the system has allowed do the work.
                        Err(_) => break,
                    }
                }
                outcome = outcome.and_then(|()| match endings.recv_timeout(REPORT_INTERVAL) {
                    Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => report(),
                    Ok(ending) => ending.map(|()| ended += 1),
                });
            }
            self.indexing
                .tally
                .is_stopped
                .store(outcome.is_err(), Relaxed);
            outcome
        })
    }

    fn wanted_threads(&self) -> usize {
        let when_waiting = if self.indexing.reader.storage().is_slow() {
            self.threads_when_waiting
        } else {
            1
        };
        self.threads.max(when_waiting)
    }

    fn work(&self, sources: &Mutex<impl Iterator<Item = Source>>) -> Result<(), Error> {
        let next = || {
            lock(sources)
                .next()
                .filter(|_| !self.indexing.tally.is_stopped.load(Relaxed))
        };
        while let Some(source) = next() {
            self.indexing.record(&source)?;
            self.indexing.tally.read.fetch_add(1, Relaxed);
        }
        Ok(())
    }
}

/// Tells of a worker's panic too, so that nobody waits for it forever.
struct Ending(mpsc::Sender<Result<(), Error>>);

impl Drop for Ending {
    fn drop(&mut self) {
        if thread::panicking() {
            _ = self.0.send(Err(Error::Stopped));
        }
    }
}
