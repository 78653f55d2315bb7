//! Compiled operators as Python objects.

use std::path::PathBuf;
use std::sync::Arc;

use h5q_core::memory::Tree;
use h5q_core::{Binder, Call, Check, Description, Filter, Key, Plan, Value};
use h5q_engine::OperatorSet;
use h5q_plugin_sdk::host::Plugins;
use pyo3::prelude::*;

use crate::convert::from_python;
use crate::wire::{FilterError, Report};

/// A built-in operator, or a plugin's.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Operator(pub(crate) Arc<dyn h5q_core::Operator>);

impl Operator {
    /// The operator under the name that the mapping has it by.
    pub(crate) fn named(&self, name: &str) -> Arc<dyn h5q_core::Operator> {
        Arc::new(Renamed {
            name: name.to_owned(),
            operator: Arc::clone(&self.0),
        })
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
        let mut registry = OperatorSet::load(&[]).registry;
        let mut tree = Tree::new();
        registry.insert(Arc::clone(&self.0));
        tree.set("/", "value", from_python(value)?);
        let call = Call::new(&self.name(), from_python(operand)?);
        let plan = Key::parse("value")
            .and_then(|key| Plan::new(&Filter::Condition(key, vec![call]), &registry));
        let found = plan.map_err(|error| error.to_string()).and_then(|plan| {
            tree.find(&plan)
                .map_err(|problem| problem.fault.to_string())
        });
        found
            .map(|paths| !paths.is_empty())
            .map_err(FilterError::new_err)
    }
}

#[pyfunction]
pub(crate) fn plugin_folders() -> Vec<PathBuf> {
    Plugins::default_folders()
}

/// The built-ins with the plugins in these folders.
#[pyfunction]
pub(crate) fn load_operators(folders: Vec<PathBuf>) -> (Vec<Operator>, Vec<Report>) {
    let OperatorSet {
        registry, warnings, ..
    } = OperatorSet::load(&folders);
    let operators = registry
        .descriptions()
        .filter_map(|description| registry.get(&description.name).cloned().map(Operator));
    (
        operators.collect(),
        warnings.into_iter().map(Into::into).collect(),
    )
}

struct Renamed {
    name: String,
    operator: Arc<dyn h5q_core::Operator>,
}

impl h5q_core::Operator for Renamed {
    fn describe(&self) -> Description {
        let mut description = self.operator.describe();
        description.name.clone_from(&self.name);
        description
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        self.operator.bind(operand, binder)
    }
}
