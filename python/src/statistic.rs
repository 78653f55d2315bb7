//! Python callables as statistics.
//!
//! The callable runs on the caller's thread, as all do. It pulls blocks from there, while the search's thread reads them.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use h5q_engine::data::{Block, Column};
use h5q_engine::{Context, Description, Fault, FaultKind, ResultUnit, Series, Statistic, Value};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::callable::RAISED;
use crate::channel::Caller;
use crate::convert::from_python;

pub(crate) struct CallableStatistic {
    pub(crate) name: String,
    pub(crate) unit: ResultUnit,
    /// Takes a [`BlockReader`], and returns plain data.
    pub(crate) function: Arc<Py<PyAny>>,
    pub(crate) caller: Caller,
}

impl Statistic for CallableStatistic {
    fn describe(&self) -> Description {
        let mut description = Description::of_statistic(&self.name, "a Python callable");
        description.origin = "Python".to_owned();
        description.depends_on_state = true;
        description.unit = self.unit;
        description
    }

    fn measure(
        &self,
        series: &Series<'_>,
        _: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        let (requests, passes) = mpsc::channel();
        let function = Arc::clone(&self.function);
        let call = move |py: Python<'_>| {
            let reader = Bound::new(
                py,
                BlockReader(Mutex::new(Some(Open {
                    requests,
                    pass: None,
                }))),
            )?;
            let result = function.bind(py).call1((&reader,));
            // The callable, or the traceback of its exception, may have kept the reader.
            *reader.get().state() = None;
            from_python(&result?)
        };
        thread::scope(|scope| {
            let asking = thread::Builder::new().spawn_scoped(scope, || self.caller.ask(call));
            let asking = asking.map_err(|error| Fault::new(FaultKind::Limit, error))?;
            let read = passes
                .into_iter()
                .try_for_each(|pass| send_blocks(series, &pass));
            let result = asking.join().ok().flatten();
            read?;
            let result = result.ok_or_else(|| Fault::new(FaultKind::Operator, RAISED))?;
            Ok(Some(result).filter(|result| *result != Value::Null))
        })
    }
}

/// Sends the numbers that are not missing, until the callable loses interest.
fn send_blocks(series: &Series<'_>, pass: &SyncSender<Block>) -> Result<(), Fault> {
    let mut is_abandoned = false;
    let read = series.for_each_block(|block| {
        let mut block = block.with_nulls();
        if let Some(validity) = block.validity() {
            let valid = (0..)
                .zip(validity)
                .filter_map(|(index, &is_valid)| is_valid.then_some(index));
            block = block.take(&Vec::from_iter(valid));
        }
        is_abandoned = !block.is_empty() && pass.send(block).is_err();
        if is_abandoned {
            Err(Fault::new(FaultKind::Operator, "the pass was abandoned"))
        } else {
            Ok(())
        }
    });
    if is_abandoned { Ok(()) } else { read }
}

/// The callable's end. It gives nothing once the callable has returned.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct BlockReader(Mutex<Option<Open>>);

struct Open {
    requests: Sender<SyncSender<Block>>,
    pass: Option<Receiver<Block>>,
}

impl BlockReader {
    fn state(&self) -> MutexGuard<'_, Option<Open>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl BlockReader {
    /// Ends any pass, and starts another. Returns false if the callable has returned.
    fn rewind(&self) -> bool {
        let (sender, receiver) = mpsc::sync_channel(1);
        self.state().as_mut().is_some_and(|open| {
            open.pass = Some(receiver);
            // After an error of reading nobody listens. The pass is then empty, and the search reports that error.
            _ = open.requests.send(sender);
            true
        })
    }

    /// The bytes of the next block and NumPy's name of its type, or `None` at the end.
    fn next<'py>(&self, py: Python<'py>) -> Option<(Bound<'py, PyByteArray>, &'static str)> {
        let block = py.detach(|| self.state().as_ref()?.pass.as_ref()?.recv().ok())?;
        let Column::Numbers(numbers) = block.column() else {
            return None;
        };
        Some((
            PyByteArray::new(py, numbers.as_bytes()),
            numbers.number_type().name(),
        ))
    }
}
