//! Compiled operators, functions, statistics and conventions as Python objects.

use std::path::PathBuf;
use std::sync::Arc;

use h5q_engine::memory::Tree;
use h5q_engine::{
    Binder, BoundKey, Call, Catalog, Check, Context, Convention, Description, Fault, Filter,
    Function, Key, Mapping, Operator, OperatorSet, Plan, Plugin, Plugins, Registry, Search, Series,
    Source, Statistic, Value,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{from_python, to_python};
use crate::wire::{Report, filter_error};

/// An operator, a function, a statistic or a convention that is built in, or a plugin's.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Compiled {
    code: Code,
    plugin: Option<Arc<Plugin>>,
}

/// Compiled code under the names that Python's mappings have it by.
pub(crate) type Named = Vec<(String, Py<Compiled>)>;

#[derive(Clone)]
enum Code {
    Operator(Arc<dyn Operator>),
    Function(Arc<dyn Function>),
    Statistic(Arc<dyn Statistic>),
    Convention(Arc<dyn Convention>),
}

impl Code {
    fn description(&self) -> Description {
        match self {
            Self::Operator(code) => code.describe(),
            Self::Function(code) => code.describe(),
            Self::Statistic(code) => code.describe(),
            Self::Convention(code) => code.describe(),
        }
    }

    fn register(self, name: &str, registry: &mut Registry) {
        let mut description = self.description();
        name.clone_into(&mut description.name);
        match self {
            Self::Operator(code) => _ = registry.insert(Arc::new(Renamed(description, code))),
            Self::Function(code) => {
                _ = registry.insert_function(Arc::new(Renamed(description, code)))
            }
            Self::Statistic(code) => {
                _ = registry.insert_statistic(Arc::new(Renamed(description, code)))
            }
            Self::Convention(code) => _ = registry.insert_convention(code),
        }
    }

    /// The same code from a plugin that has been given other options.
    fn taken_from(&self, plugin: &Plugin) -> Option<Self> {
        let all: Vec<_> = match self {
            Self::Operator(_) => plugin.operators().map(Self::Operator).collect(),
            Self::Function(_) => plugin.functions().map(Self::Function).collect(),
            Self::Statistic(_) => plugin.statistics().map(Self::Statistic).collect(),
            Self::Convention(_) => plugin.conventions().map(Self::Convention).collect(),
        };
        let name = self.description().name;
        all.into_iter().find(|code| code.description().name == name)
    }
}

/// A registry of all this code. Each option is a `PLUGIN.KEY` with its value, and one that nobody takes is an error.
pub(crate) fn registry_of(named: &Named, options: &[(String, String)]) -> PyResult<Registry> {
    let mut configured = Plugins::default();
    for (_, compiled) in named.iter().filter(|_| !options.is_empty()) {
        if let Some(plugin) = &compiled.get().plugin {
            configured.add(Ok(Plugin::clone(plugin)));
        }
    }
    for (name, value) in options {
        configured
            .set_option(name, value)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
    }
    let mut registry = Registry::new();
    for (name, compiled) in named {
        let Compiled { code, plugin } = compiled.get();
        let is_own = |other: &&Plugin| {
            plugin
                .as_ref()
                .is_some_and(|own| own.name() == other.name())
        };
        let with_options = configured
            .active()
            .iter()
            .find(is_own)
            .and_then(|plugin| code.taken_from(plugin));
        with_options
            .unwrap_or_else(|| code.clone())
            .register(name, &mut registry);
    }
    Ok(registry)
}

impl Compiled {
    fn description(&self) -> Description {
        self.code.description()
    }

    /// The built-ins with this, and a tree whose root has `value` as its attribute of that name.
    fn stage(&self, value: &Bound<'_, PyAny>) -> PyResult<(Registry, Tree)> {
        let mut registry = OperatorSet::load(&[]).registry;
        self.code.clone().register(&self.name(), &mut registry);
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

    #[getter]
    fn role(&self) -> &'static str {
        match self.code {
            Code::Operator(_) => "operator",
            Code::Function(_) => "function",
            Code::Statistic(_) => "statistic",
            Code::Convention(_) => "convention",
        }
    }

    /// The name of its plugin.
    #[getter]
    fn plugin(&self) -> Option<&str> {
        self.plugin.as_deref().map(Plugin::name)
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

/// What is built in, with all that comes from the plugins in these folders, and perhaps of the shipped ones.
#[pyfunction]
pub(crate) fn load_operators(
    folders: Vec<PathBuf>,
    with_shipped: bool,
) -> (Vec<Compiled>, Vec<Report>) {
    let OperatorSet {
        registry,
        warnings,
        plugins,
        ..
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
    let statistics =
        (registry.catalog().statistics()).map(|(_, code)| Code::Statistic(Arc::clone(code)));
    let conventions =
        (registry.conventions().iter()).map(|(_, code)| Code::Convention(Arc::clone(code)));
    let plugins: Vec<_> = plugins.active().iter().cloned().map(Arc::new).collect();
    let with_plugin = |code: Code| {
        let origin = code.description().origin;
        let is_origin = |plugin: &&Arc<Plugin>| {
            plugin
                .descriptions()
                .next()
                .is_some_and(|own| own.origin == origin)
        };
        Compiled {
            plugin: plugins.iter().find(is_origin).cloned(),
            code,
        }
    };
    let all = operators
        .map(Code::Operator)
        .chain(functions)
        .chain(statistics)
        .chain(conventions)
        .map(with_plugin);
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

impl Statistic for Renamed<dyn Statistic> {
    fn describe(&self) -> Description {
        self.0.clone()
    }

    fn prepare(&self) -> Result<(), String> {
        self.1.prepare()
    }

    fn measure(
        &self,
        series: &Series<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault> {
        self.1.measure(series, context)
    }
}
