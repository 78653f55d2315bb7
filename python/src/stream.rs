//! A search on threads of its own, which Python polls without holding the GIL.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use h5q_backend::Files;
use h5q_core::{Cancel, Distinct, Event, Key, Problem, Property, Subject, Summary, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::convert::keyed_to_python;
use crate::operators::Raised;
use crate::query::{Place, Query, Report};
use crate::record::Record;

/// How often Python gets to handle Ctrl-C and show progress.
const PATIENCE: Duration = Duration::from_millis(50);

enum Item {
    Record(Record),
    Value(Option<Property>, Value<'static>),
}

/// Items, and then perhaps the problem that came after them.
#[derive(Default)]
struct Batch {
    items: Vec<Item>,
    problem: Option<Problem>,
    totals: Summary,
    is_last: bool,
}

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Stream {
    batches: Mutex<Option<Receiver<Batch>>>,
    cancel: Cancel,
    raised: Raised,
}

struct Batcher {
    pending: Batch,
    sender: SyncSender<Batch>,
}

impl Batcher {
    fn take<T>(&mut self, event: Event<T>, keep: impl FnOnce(T) -> Option<Item>) -> ControlFlow<()> {
        match event {
            Event::Match(found) => self.pending.items.extend(keep(found)),
            Event::Problem(problem) => {
                self.pending.problem = Some(problem);
                return self.send();
            }
            Event::Progress(totals) => {
                self.pending.totals = totals;
                return self.send();
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    /// Blocks while Python is behind, so that results do not pile up.
    fn send(&mut self) -> ControlFlow<()> {
        let next = Batch { totals: self.pending.totals, ..Batch::default() };
        self.sender
            .send(std::mem::replace(&mut self.pending, next))
            .map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }
}

impl Stream {
    pub(crate) fn start(query: &Query, places: Vec<Place>, distinct: Option<Key>) -> PyResult<Self> {
        let ((sender, receiver), (search, backend), plan) =
            (mpsc::sync_channel(16), query.searcher(), Arc::clone(&query.plan));
        let stream = Self {
            batches: Mutex::new(Some(receiver)),
            cancel: search.cancel.clone(),
            raised: query.raised.clone(),
        };
        std::thread::Builder::new().stack_size(8 << 20).spawn(move || {
            let files = Files::from_sources(places.into_iter().map(Into::into).collect());
            let mut batcher = Batcher { pending: Batch::default(), sender };
            if let Some(key) = distinct {
                let (mut tally, read) =
                    (Distinct::new(&key), |it: &Subject<'_>| it.get(&key).map(Value::into_owned));
                search.run(&plan, &backend, files, read, |event| {
                    batcher.take(event, |value| {
                        tally.add(&value?);
                        None
                    })
                });
                batcher
                    .pending
                    .items
                    .extend(tally.into_sorted().into_iter().map(|it| Item::Value(key.property(), it.0)));
            } else {
                search.run(&plan, &backend, files, Record::of, |event| {
                    batcher.take(event, |it| Some(Item::Record(it)))
                });
            }
            (batcher.pending.problem, batcher.pending.is_last) = (backend.passed_over(), true);
            _ = batcher.send();
        })?;
        Ok(stream)
    }

    fn receive(&self) -> PyResult<Option<Batch>> {
        let mut batches = self.batches.lock().unwrap_or_else(PoisonError::into_inner);
        match batches.as_ref().map(|it| it.recv_timeout(PATIENCE)) {
            Some(Ok(batch)) => Ok(Some(batch)),
            Some(Err(RecvTimeoutError::Timeout)) => Ok(None),
            // A search that died must not look like one that ended.
            _ => {
                *batches = None;
                Err(PyRuntimeError::new_err("the search ended unexpectedly"))
            }
        }
    }
}

/// Items, the problem after them, the files and objects so far, and whether the search is over.
type Polled<'py> = (Vec<Bound<'py, PyAny>>, Option<Report>, (u64, u64), bool);

#[pymethods]
impl Stream {
    /// The next batch, or `None` if none came within a moment.
    fn poll<'py>(&self, py: Python<'py>) -> PyResult<Option<Polled<'py>>> {
        let Some(Batch { items, problem, totals, is_last }) = py.detach(|| self.receive())? else {
            return Ok(None);
        };
        let convert = |item| match item {
            Item::Record(record) => record.into_bound_py_any(py),
            Item::Value(key, value) => keyed_to_python(py, key, &value),
        };
        let items = items.into_iter().map(convert).collect::<PyResult<_>>()?;
        Ok(Some((items, problem.map(Into::into), (totals.files, totals.objects), is_last)))
    }

    /// Raises what a callable has raised, if any has.
    fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.raised.check(py)
    }

    /// Stops the search.
    fn close(&self) {
        self.cancel.cancel();
        self.batches.lock().unwrap_or_else(PoisonError::into_inner).take();
    }
}
