//! Compiled operators as Python objects, and Python callables as operators.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use h5q::OperatorSet;
use h5q_core::memory::Tree;
use h5q_core::{Binder, Call, Check, Context, Description, Fault, FaultKind, Filter, Key, Plan, Role, Value};
use h5q_plugin_sdk::host::Plugins;
use pyo3::prelude::*;

use crate::FilterError;
use crate::convert::{from_python, is_tuple, keyed_to_python, to_python};
use crate::query::Report;
use crate::record::Record;

/// A built-in operator, or a plugin's.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Operator(pub(crate) Arc<dyn h5q_core::Operator>);

impl Operator {
    /// The operator under the name that the mapping has it by.
    pub(crate) fn named(&self, name: &str) -> Arc<dyn h5q_core::Operator> {
        Arc::new(Renamed(name.to_owned(), Arc::clone(&self.0)))
    }
}

#[pymethods]
impl Operator {
    #[getter]
    fn name(&self) -> String {
        self.0.describe().name
    }

    #[getter]
    fn summary(&self) -> String {
        self.0.describe().summary
    }

    #[getter]
    fn origin(&self) -> String {
        self.0.describe().origin
    }

    /// Tests one value, of plain data, outside any file.
    fn test(&self, value: &Bound<'_, PyAny>, operand: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (mut registry, mut tree) = (OperatorSet::load(&[]).registry, Tree::new());
        registry.insert(Arc::clone(&self.0));
        tree.set("/", "value", from_python(value)?);
        let call = Call::new(&self.name(), from_python(operand)?);
        let plan =
            Key::parse("value").and_then(|key| Plan::new(&Filter::Condition(key, vec![call]), &registry));
        let found = plan
            .map_err(|error| error.to_string())
            .and_then(|plan| tree.find(&plan).map_err(|it| it.fault.to_string()));
        found.map(|paths| !paths.is_empty()).map_err(FilterError::new_err)
    }
}

#[pyfunction]
pub(crate) fn plugin_folders() -> Vec<PathBuf> {
    Plugins::default_folders()
}

/// The built-ins with the plugins in these folders.
#[pyfunction]
pub(crate) fn load_operators(folders: Vec<PathBuf>) -> (Vec<Operator>, Vec<Report>) {
    let OperatorSet { registry, warnings, .. } = OperatorSet::load(&folders);
    let operators = registry.descriptions().filter_map(|it| registry.get(&it.name).cloned().map(Operator));
    (operators.collect(), warnings.into_iter().map(Into::into).collect())
}

struct Renamed(String, Arc<dyn h5q_core::Operator>);

impl h5q_core::Operator for Renamed {
    fn describe(&self) -> Description {
        let mut description = self.1.describe();
        description.name.clone_from(&self.0);
        description
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        self.1.bind(operand, binder)
    }
}

/// The first exception of a query's callables, kept with its traceback for the caller.
#[derive(Clone, Default)]
pub(crate) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// Runs Python code, unless some has raised already.
    fn guard<T>(&self, run: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let slot = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if slot().is_some() {
            return None;
        }
        Python::attach(run).map_err(|error| *slot() = Some(error)).ok()
    }

    pub(crate) fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_ref()
            .map_or(Ok(()), |error| Err(error.clone_ref(py)))
    }
}

/// `bind(operand)` returns a predicate, and whether it wants lists whole.
pub(crate) struct Callable {
    pub(crate) name: String,
    pub(crate) role: Role,
    pub(crate) bind: Py<PyAny>,
    pub(crate) raised: Raised,
}

impl h5q_core::Operator for Callable {
    fn describe(&self) -> Description {
        let mut description = Description::new(&self.name, "a Python callable");
        (description.role, description.origin) = (self.role, "Python".to_owned());
        description
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        const RAISED: &str = "a Python callable raised an exception";
        let bound = self.raised.guard(|py| self.bind.bind(py).call1((to_python(py, operand)?,))?.extract());
        let (function, is_whole): (Py<PyAny>, bool) = bound.ok_or(RAISED)?;
        let (raised, key, takes_object) =
            (self.raised.clone(), binder.key().and_then(Key::property), self.role == Role::Object);
        let predicate = move |value: &Value<'_>, context: &Context<'_>| {
            let record = takes_object.then(|| Record::of(context.subject));
            let call = |py: Python<'_>| match record {
                Some(record) => function.bind(py).call1((record,))?.is_truthy(),
                None => function.bind(py).call1((keyed_to_python(py, key, value)?,))?.is_truthy(),
            };
            raised.guard(call).ok_or_else(|| Fault::new(FaultKind::Operator, RAISED))
        };
        Ok(if is_whole || takes_object || is_tuple(key) {
            Check::whole(predicate)
        } else {
            Check::each(predicate)
        })
    }
}
