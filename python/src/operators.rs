//! Compiled operators and functions as Python objects.

use std::path::PathBuf;
use std::sync::Arc;

use h5q_core::memory::Tree;
use h5q_core::{
    Binder, Call, Catalog, Check, Description, Filter, Function, Key, Mapping, Operator, Plan,
    Registry, Search,
};
use h5q_engine::{BoundKey, OperatorSet, Source, Value};
use h5q_plugin_sdk::host::Plugins;
use pyo3::prelude::*;

use crate::convert::{from_python, to_python};
use crate::wire::{Report, filter_error};

/// An operator or a function that is built in, or a plugin's.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Compiled(Code);

enum Code {
    Operator(Arc<dyn Operator>),
    Function(Arc<dyn Function>),
}

impl Compiled {
    /// Adds it under the name that Python's mapping has it by.
    pub(crate) fn register(&self, name: &str, registry: &mut Registry) {
        let mut description = self.description();
        name.clone_into(&mut description.name);
        match &self.0 {
            Code::Operator(code) => {
                _ = registry.insert(Arc::new(Renamed(description, Arc::clone(code))))
            }
            Code::Function(code) => {
                _ = registry.insert_function(Arc::new(Renamed(description, Arc::clone(code))))
            }
        }
    }

    fn description(&self) -> Description {
        match &self.0 {
            Code::Operator(operator) => operator.describe(),
            Code::Function(function) => function.describe(),
        }
    }

    /// The built-ins with this, and a tree whose root has `value` as its attribute of that name.
    fn stage(&self, value: &Bound<'_, PyAny>) -> PyResult<(Registry, Tree)> {
        let mut registry = OperatorSet::load(&[]).registry;
        self.register(&self.name(), &mut registry);
        let mut tree = Tree::new();
        tree.set("/", "value", from_python(value)?);
        Ok((registry, tree))
    }
}

#[pymethods]
impl Compiled {
    #[getter]
    fn name(&self) -> String {
        self.description().name
    }

    #[getter]
    fn summary(&self) -> String {
        self.description().summary
    }

    #[getter]
    fn origin(&self) -> String {
        self.description().origin
    }

    /// Has an operator test one value, of plain data, outside any file.
    fn test(&self, value: &Bound<'_, PyAny>, operand: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (registry, tree) = self.stage(value)?;
        let call = Call::new(&self.name(), from_python(operand)?);
        let plan = Key::parse("value")
            .and_then(|key| Plan::new(&Filter::Condition(key, vec![call]), &registry));
        let found = tree
            .find(&plan.map_err(filter_error)?)
            .map_err(|problem| filter_error(problem.fault))?;
        Ok(!found.is_empty())
    }

    /// Applies a function to one value, likewise.
    fn apply<'py>(
        &self,
        value: &Bound<'py, PyAny>,
        argument: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (registry, tree) = self.stage(value)?;
        let brackets = argument
            .map(|argument| format!("({argument})"))
            .unwrap_or_default();
        let key = BoundKey::compile(&format!("value|{}{brackets}", self.name()), &registry)
            .map_err(filter_error)?;
        let read = Search::default().inspect(&tree, &Source::new("memory"), |root| {
            key.read(root).map(Value::into_owned)
        });
        let (result, _) = read.map_err(|problem| filter_error(problem.fault))?;
        to_python(value.py(), &result.unwrap_or(Value::Null))
    }
}

#[pyfunction]
pub(crate) fn plugin_folders() -> Vec<PathBuf> {
    Plugins::default_folders()
}

/// The built-in operators and functions, with those of the plugins in these folders, and perhaps of the shipped ones.
#[pyfunction]
pub(crate) fn load_operators(
    folders: Vec<PathBuf>,
    with_shipped: bool,
) -> (Vec<Compiled>, Vec<Report>) {
    let OperatorSet {
        registry, warnings, ..
    } = if with_shipped {
        OperatorSet::load_with_shipped(&folders)
    } else {
        OperatorSet::load(&folders)
    };
    let operators = registry
        .descriptions()
        .filter_map(|description| registry.get(&description.name).cloned());
    let functions = registry
        .functions()
        .map(|(_, function)| Code::Function(Arc::clone(function)));
    let all = operators.map(Code::Operator).chain(functions).map(Compiled);
    (
        all.collect(),
        warnings.into_iter().map(Into::into).collect(),
    )
}

struct Renamed<T: ?Sized>(Description, Arc<T>);

impl Operator for Renamed<dyn Operator> {
    fn describe(&self) -> Description {
        self.0.clone()
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String> {
        self.1.bind(operand, binder)
    }
}

impl Function for Renamed<dyn Function> {
    fn describe(&self) -> Description {
        self.0.clone()
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        self.1.bind(argument)
    }

    fn bind_with(&self, argument: Option<&str>, catalog: &Catalog) -> Result<Mapping, String> {
        self.1.bind_with(argument, catalog)
    }
}
