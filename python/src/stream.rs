//! A search on threads of its own, which Python polls without holding the GIL.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use h5q_engine::Cancel;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrow::Rows;
use crate::batcher::Batcher;
use crate::channel::{Batch, Caller, Item, Message, POLL_INTERVAL, Raised, search_thread};
use crate::convert::row_to_python;
use crate::wire::{Report, filter_error};

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Stream {
    /// `None` once the stream is closed.
    running: Mutex<Option<Running>>,
    cancel: Cancel,
    raised: Raised,
    /// The process that has the search's threads. A fork has none of them.
    process: u32,
}

struct Running {
    messages: Receiver<Message>,
    thread: JoinHandle<()>,
}

impl Stream {
    pub(crate) fn start(
        search: impl FnOnce(&mut Batcher) + Send + 'static,
        cancel: Cancel,
        caller: Caller,
        messages: Receiver<Message>,
    ) -> PyResult<Self> {
        let raised = caller.raised().clone();
        let thread = search_thread().spawn(move || Batcher::run(caller, search))?;
        Ok(Self {
            running: Mutex::new(Some(Running { messages, thread })),
            cancel,
            raised,
            process: std::process::id(),
        })
    }

    fn is_in_fork(&self) -> bool {
        self.process != std::process::id()
    }

    fn receive(&self) -> PyResult<Option<Message>> {
        let running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        match running
            .as_ref()
            .map(|running| running.messages.recv_timeout(POLL_INTERVAL))
        {
            Some(Ok(message)) => Ok(Some(message)),
            Some(Err(RecvTimeoutError::Timeout)) => Ok(None),
            // A search that died must not look like one that ended.
            _ => Err(PyRuntimeError::new_err("the search ended unexpectedly")),
        }
    }

    /// Runs the callables that the search asks for, until a batch comes or a moment has passed.
    fn next_batch(&self, py: Python<'_>) -> PyResult<Option<Batch>> {
        let deadline = Instant::now() + POLL_INTERVAL;
        while Instant::now() < deadline {
            match py.detach(|| self.receive())? {
                Some(Message::Batch(batch)) => return Ok(Some(batch)),
                Some(Message::Call(call)) => call(py)?,
                None => {}
            }
        }
        Ok(None)
    }

    /// Ends the search and waits for its threads. They never need the GIL, so it may be held.
    fn stop(&self) {
        self.cancel.cancel();
        let running = self
            .running
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take();
        if let Some(Running { messages, thread }) = running {
            drop(messages);
            _ = thread.join();
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if self.is_in_fork() {
            // The threads that would end, and that may have held the channel's locks, do not exist here.
            std::mem::forget(self.running.get_mut().map(Option::take).ok());
        } else {
            self.stop();
        }
    }
}

/// Items, the problem after them, the files and objects so far, and whether the search is over.
type Polled<'py> = (Vec<Bound<'py, PyAny>>, Option<Report>, (u64, u64), bool);

#[pymethods]
impl Stream {
    /// The next batch, or `None` if none came within a moment.
    fn poll<'py>(&self, py: Python<'py>) -> PyResult<Option<Polled<'py>>> {
        if self.is_in_fork() {
            return Err(PyRuntimeError::new_err(
                "this search was started before a fork; start another in this process",
            ));
        }
        let Some(Batch {
            items,
            problem,
            refusal,
            totals,
            is_last,
        }) = self.next_batch(py)?
        else {
            return Ok(None);
        };
        if let Some(refusal) = refusal {
            self.raised.check()?;
            return Err(filter_error(refusal));
        }
        let convert = |item| match item {
            Item::Found(record) => record.into_bound_py_any(py),
            Item::Rows(batch) => Rows(batch).into_bound_py_any(py),
            Item::Row(row) => row_to_python(py, &row),
        };
        let items = items.into_iter().map(convert).collect::<PyResult<_>>()?;
        Ok(Some((
            items,
            problem.map(Into::into),
            (totals.files, totals.objects),
            is_last,
        )))
    }

    /// Raises what a callable has raised, if any has.
    fn check(&self) -> PyResult<()> {
        self.raised.check()
    }

    /// Stops the search, and forgets an exception that nobody has taken.
    fn close(&self, py: Python<'_>) {
        if !self.is_in_fork() {
            py.detach(|| self.stop());
            drop(self.raised.check());
        }
    }
}
