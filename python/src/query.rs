//! A filter bound to its operators, and the settings to search with.

use std::collections::HashMap;
use std::ffi::OsString;
use std::sync::Arc;

use h5q::OperatorSet;
use h5q_backend::{Hdf5, Reader};
use h5q_core::backend::Source;
use h5q_core::{Call, FaultKind, Filter, Key, Plan, Problem, Property, Registry, Role, Search};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::FilterError;
use crate::convert::from_python;
use crate::operators::{Callable, Operator, Raised};
use crate::stream::Stream;

/// A file, the start object in it, and whether it was found in a folder.
#[derive(FromPyObject, IntoPyObject)]
pub(crate) struct Place(OsString, String, bool);

impl From<Source> for Place {
    fn from(source: Source) -> Self {
        Self(source.file.into(), source.start, source.discovered)
    }
}

impl From<Place> for Source {
    fn from(Place(file, start, discovered): Place) -> Self {
        let mut source = Self::new(file).at(start);
        source.discovered = discovered;
        source
    }
}

/// A problem's sort, message, file and object.
#[derive(IntoPyObject)]
pub(crate) struct Report(&'static str, String, OsString, Option<String>);

impl From<Problem> for Report {
    fn from(problem: Problem) -> Self {
        let sort = match problem.fault.kind() {
            FaultKind::Warning => "warning",
            FaultKind::NotFound => "absent",
            _ => "error",
        };
        Self(sort, problem.to_string(), problem.file.into(), problem.object)
    }
}

/// The fields of `_query.Settings`.
#[derive(FromPyObject)]
struct Settings {
    kind: Option<String>,
    max_depth: Option<usize>,
    follow_links: bool,
    raw: bool,
    limit: Option<u64>,
    threads: usize,
    reader: String,
}

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Query {
    pub(crate) plan: Arc<Plan>,
    pub(crate) raised: Raised,
    settings: Settings,
    reader: Reader,
}

#[pymethods]
impl Query {
    /// `filter` is text in any of the command line's forms, or plain data.
    #[new]
    fn new(
        filter: &Bound<'_, PyAny>,
        settings: Settings,
        compiled: HashMap<String, Py<Operator>>,
        callables: Vec<(String, bool, Py<PyAny>)>,
        hints: HashMap<String, String>,
    ) -> PyResult<Self> {
        let (mut registry, raised) = (Registry::new(), Raised::default());
        hints.iter().for_each(|(name, hint)| registry.set_hint(name, hint));
        compiled.iter().for_each(|(name, operator)| _ = registry.insert(operator.get().named(name)));
        for (name, takes_object, bind) in callables {
            let role = if takes_object { Role::Object } else { Role::Value };
            Registry::check_name(&name, role).map_err(FilterError::new_err)?;
            registry.insert(Arc::new(Callable { name, role, bind, raised: raised.clone() }));
        }
        let value = from_python(filter)?;
        let text = value.as_text().unwrap_or_default();
        let parsed =
            if value.as_text().is_some() { Filter::parse(text) } else { Filter::from_value(value.clone()) };
        let plan = parsed.and_then(|mut parsed| {
            if let Some(kind) = settings.kind.clone() {
                // Under a name of its own, since the user may have removed or replaced `$eq`.
                OperatorSet::load(&[])
                    .registry
                    .get("$eq")
                    .cloned()
                    .map(|it| registry.insert(Operator(it).named("kind")));
                parsed = Filter::And(vec![
                    Filter::Condition(Property::Kind.into(), vec![Call::new("kind", kind.into())]),
                    parsed,
                ]);
            }
            Plan::new(&parsed, &registry).map_err(|error| error.in_text(text))
        });
        raised.check(filter.py())?;
        let plan = Arc::new(plan.map_err(|error| FilterError::new_err(error.to_string()))?);
        Ok(Self { plan, raised, reader: settings.reader.parse().map_err(PyValueError::new_err)?, settings })
    }

    /// Starts a search whose stream yields records.
    fn find(&self, places: Vec<Place>) -> PyResult<Stream> {
        Stream::start(self, places, None)
    }

    /// Starts a search whose stream yields the distinct values of a key.
    fn distinct(&self, places: Vec<Place>, key: &str) -> PyResult<Stream> {
        Stream::start(
            self,
            places,
            Some(Key::parse(key).map_err(|error| FilterError::new_err(error.to_string()))?),
        )
    }
}

impl Query {
    pub(crate) fn searcher(&self) -> (Search, Hdf5) {
        let (mut search, Settings { max_depth, follow_links, raw, limit, threads, .. }) =
            (Search::default(), &self.settings);
        (search.max_depth, search.follow_links, search.raw) = (*max_depth, *follow_links, *raw);
        (search.limit, search.threads) = (*limit, *threads);
        let backend = Hdf5::new(self.reader, search.thread_count());
        (search, backend)
    }
}
