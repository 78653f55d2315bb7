//! A filter bound to its operators, and the settings to search with.

use std::collections::HashMap;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, PoisonError};

use h5q_core::{Registry, Role};
use h5q_engine::{Filter, Key, Kind, Searcher, Source, Value};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::callable::Callable;
use crate::channel::{Caller, Message, Raised};
use crate::convert::from_python;
use crate::operators::Operator;
use crate::settings::Settings;
use crate::stream::Stream;
use crate::wire::{FilterError, Place};

/// A query that can be run once, since its callables answer through the channel of that one search.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Query(Mutex<Option<Unstarted>>);

struct Unstarted {
    query: h5q_engine::Query,
    settings: h5q_engine::Settings,
    caller: Caller,
    messages: Receiver<Message>,
}

#[pymethods]
impl Query {
    /// `filter` is text in any of the command line's forms, or plain data.
    #[new]
    fn new(
        filter: &Bound<'_, PyAny>,
        settings: Settings<'_>,
        compiled: HashMap<String, Py<Operator>>,
        callables: Vec<(String, bool, Py<PyAny>)>,
        hints: HashMap<String, String>,
    ) -> PyResult<Self> {
        let (caller, messages) = Caller::new(Raised::default());
        let mut registry = Registry::new();
        hints
            .iter()
            .for_each(|(name, hint)| registry.set_hint(name, hint));
        compiled
            .iter()
            .for_each(|(name, operator)| _ = registry.insert(operator.get().named(name)));
        for (name, takes_object, bind) in callables {
            let role = if takes_object {
                Role::Object
            } else {
                Role::Value
            };
            Registry::check_name(&name, role).map_err(FilterError::new_err)?;
            registry.insert(Arc::new(Callable {
                name,
                role,
                bind,
                caller: caller.clone(),
            }));
        }
        let query = bind(from_python(filter)?, &registry);
        caller.raised().check(filter.py())?;
        let query = query.map_err(|error| FilterError::new_err(error.to_string()))?;
        let query = settings
            .kind
            .as_deref()
            .and_then(Kind::named)
            .into_iter()
            .fold(query, h5q_engine::Query::only);
        Ok(Self(Mutex::new(Some(Unstarted {
            query,
            settings: settings.for_engine()?,
            caller,
            messages,
        }))))
    }

    /// Starts a search whose stream yields records.
    fn find(&self, places: Vec<Place>) -> PyResult<Stream> {
        self.start(places, None)
    }

    /// Starts a search whose stream yields the distinct values of a key.
    fn distinct(&self, places: Vec<Place>, key: &str) -> PyResult<Stream> {
        self.start(
            places,
            Some(Key::parse(key).map_err(|error| FilterError::new_err(error.to_string()))?),
        )
    }
}

impl Query {
    fn start(&self, places: Vec<Place>, distinct: Option<Key>) -> PyResult<Stream> {
        let unstarted = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        let Unstarted {
            query,
            settings,
            caller,
            messages,
        } = unstarted.ok_or_else(|| PyRuntimeError::new_err("this query has been run"))?;
        let searcher = Searcher::new(&settings).sources(places.into_iter().map(Source::from));
        Stream::start(query.using(searcher), distinct, caller, messages)
    }
}

fn bind(
    filter: Value<'static>,
    operators: &Registry,
) -> Result<h5q_engine::Query, h5q_engine::Error> {
    match filter.as_text() {
        Some(text) => h5q_engine::Query::parse(text, operators),
        None => h5q_engine::Query::bind(Filter::from_value(filter)?, operators),
    }
}
