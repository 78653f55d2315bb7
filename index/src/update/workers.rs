//! Reading files into segments, on as many threads as the storage calls for.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use h5q_core::backend::Source;

use super::record::Indexing;
use super::settling::Settling;
use crate::error::{Error, WithPath};
use crate::parallel::lock;

/// Datatypes can nest deeply, and decoding them recurses, so the default stack is too small.
const STACK_BYTES: usize = 8 << 20;
const REPORT_INTERVAL: Duration = Duration::from_millis(50);

/// Reads all the sources: on `threads` threads, or on `threads_when_waiting` once the storage turns out to be slow.
///
/// Meanwhile `report` runs on the calling thread every 50 ms. An error from it, or from a worker, stops them all.
pub(super) fn run(
    indexing: Indexing<'_>,
    threads: usize,
    threads_when_waiting: usize,
    sources: impl Iterator<Item = Source> + Send,
    mut report: impl FnMut() -> Result<(), Error>,
) -> Result<(), Error> {
    let sources = &Mutex::new(Settling::new(sources));
    let (sender, results) = mpsc::channel();
    thread::scope(|scope| {
        let (mut started, mut ended) = (0, 0);
        let mut outcome = Ok(());
        while outcome.is_ok() && (started == 0 || ended < started) {
            let is_slow = indexing.reader.storage().is_slow();
            let most = threads.max(if is_slow { threads_when_waiting } else { 1 });
            // The threads double with each round while the work lasts, so a few files never start them all.
            let wanted = most.min(threads.max(2 * started));
            while ended == 0 && started < wanted {
                let sender = sender.clone();
                let worker = move || PanicGuard(sender).0.send(work(indexing, sources));
                let builder = thread::Builder::new().stack_size(STACK_BYTES);
                match builder.spawn_scoped(scope, worker) {
                    Ok(_) => started += 1,
                    Err(refusal) if started == 0 => {
                        return Err(refusal).at("a new thread".as_ref());
                    }
                    // If the system refuses more threads, those that have started do all the work.
                    Err(_) => break,
                }
            }
            outcome = match results.recv_timeout(REPORT_INTERVAL) {
                Ok(result) => result.map(|()| ended += 1),
                Err(_) => report(),
            };
        }
        indexing.progress.stop_if(outcome.is_err());
        outcome
    })
}

fn work(
    indexing: Indexing<'_>,
    sources: &Mutex<impl Iterator<Item = Source>>,
) -> Result<(), Error> {
    let next = || lock(sources).next();
    while let Some(source) = next().filter(|_| !indexing.progress.is_stopped()) {
        indexing.record(&source)?;
        indexing.progress.read.fetch_add(1, Relaxed);
    }
    Ok(())
}

/// Sends a result for a worker that panics. Without one, [`run`] would wait for that worker for ever.
struct PanicGuard(mpsc::Sender<Result<(), Error>>);

impl Drop for PanicGuard {
    fn drop(&mut self) {
        if thread::panicking() {
            _ = self.0.send(Err(Error::Stopped));
        }
    }
}
