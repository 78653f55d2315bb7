//! All that a search's threads send to the Python thread that is waiting for it.
//!
//! Those threads never enter the interpreter. They would abort it at exit, and wait forever for a lock that the
//! caller holds, such as h5py's. So a callable travels back as a message, and runs on the caller's thread.

use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use h5q_engine::arrow::RecordBatch;
use h5q_engine::table::Row;
use h5q_engine::{Problem, Summary};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::record::Record;

/// How many messages may wait. Beyond that the search waits for Python, so that results do not pile up.
const CAPACITY: usize = 16;

/// How often Python gets to handle Ctrl-C and show progress.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// A thread to search or read on. Filters and datatypes nest, and the code that follows them recurses.
pub(crate) fn search_thread() -> thread::Builder {
    thread::Builder::new().stack_size(8 << 20)
}

pub(crate) enum Item {
    Found(Record),
    Row(Row),
    Rows(RecordBatch),
}

/// Items, and then perhaps the problem that came after them.
#[derive(Default)]
pub(crate) struct Batch {
    pub(crate) items: Vec<Item>,
    pub(crate) problem: Option<Problem>,
    /// Why the search has given up, whatever is to be done about problems.
    pub(crate) refusal: Option<h5q_engine::Error>,
    pub(crate) totals: Summary,
    pub(crate) is_last: bool,
}

pub(crate) enum Message {
    Batch(Batch),
    /// Python code to run. Its error ends the search at once.
    Call(Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>),
}

/// The search's end of the channel.
#[derive(Clone)]
pub(crate) struct Caller {
    sender: SyncSender<Message>,
    raised: Raised,
}

impl Caller {
    pub(crate) fn new(raised: Raised) -> (Self, Receiver<Message>) {
        let (sender, receiver) = mpsc::sync_channel(CAPACITY);
        (Self { sender, raised }, receiver)
    }

    /// Returns whether anyone is still listening.
    pub(crate) fn send(&self, batch: Batch) -> bool {
        self.sender.send(Message::Batch(batch)).is_ok()
    }

    /// Has the caller's thread run some code. `None` if this or an earlier one has raised, or the search is closed.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        code: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Option<T> {
        if self.raised.slot().has_raised {
            return None;
        }
        let (reply, answer) = mpsc::sync_channel(1);
        let raised = self.raised.clone();
        let call = move |py: Python<'_>| {
            match code(py) {
                Ok(result) => _ = reply.send(result),
                // The matches before this object are delivered first.
                Err(error) if error.is_instance_of::<PyException>(py) => raised.keep(error),
                Err(interrupt) => return Err(interrupt),
            }
            Ok(())
        };
        self.sender.send(Message::Call(Box::new(call))).ok()?;
        answer.recv().ok()
    }

    pub(crate) fn raised(&self) -> &Raised {
        &self.raised
    }
}

/// The first exception of a query's callables, kept with its traceback until the caller takes it.
///
/// The traceback leads to the frames that hold the query. Python's garbage collector cannot see through this type,
/// so an exception that stayed here would keep those frames, and all their variables, alive for ever.
#[derive(Clone, Default)]
pub(crate) struct Raised(Arc<Mutex<Slot>>);

#[derive(Default)]
struct Slot {
    has_raised: bool,
    exception: Option<PyErr>,
}

impl Raised {
    pub(crate) fn keep(&self, error: PyErr) {
        let mut slot = self.slot();
        if !std::mem::replace(&mut slot.has_raised, true) {
            slot.exception = Some(error);
        }
    }

    /// Takes the exception, if one is waiting.
    pub(crate) fn check(&self) -> PyResult<()> {
        self.slot().exception.take().map_or(Ok(()), Err)
    }

    fn slot(&self) -> MutexGuard<'_, Slot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
