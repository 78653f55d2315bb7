//! Running a long call on a thread of its own, so that the caller's thread can handle Ctrl-C.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread;

use h5q_engine::Cancel;
use pyo3::prelude::*;

use crate::channel::{Caller, Message, POLL_INTERVAL, Raised, search_thread};

/// Runs `work` without the GIL, and meanwhile the Python code that it asks for.
///
/// An exception of that code, or of a signal's handler, throws `cancel` and is raised once `work` has returned.
pub(crate) fn run_interruptibly<T: Send>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce(&Caller) -> T + Send,
) -> PyResult<T> {
    let raised = Raised::default();
    let (caller, messages) = Caller::new(raised.clone());
    let outcome = py.detach(|| {
        thread::scope(|scope| {
            let worker = search_thread().spawn_scoped(scope, move || work(&caller))?;
            let served = serve(messages).inspect_err(|_| cancel.cancel());
            let result = worker
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            served.map(|()| result)
        })
    });
    raised.check().and(outcome)
}

/// Returns when the worker has dropped its end of the channel.
fn serve(messages: Receiver<Message>) -> PyResult<()> {
    loop {
        let message = match messages.recv_timeout(POLL_INTERVAL) {
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            received => received.ok(),
        };
        Python::attach(|py| {
            py.check_signals()?;
            match message {
                Some(Message::Call(call)) => call(py),
                _ => Ok(()),
            }
        })?;
    }
}
