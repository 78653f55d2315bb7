//! A filter bound to its operators, and the settings to search with.

use std::collections::HashMap;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, PoisonError};

use h5q_engine::check::Rules;
use h5q_engine::rows::RowRequest;
use h5q_engine::table::{Aggregate, Distinct, Grep, Group, Keys, Question};
use h5q_engine::{
    BoundKey, Expectation, Filter, Kind, Registry, ResultUnit, Role, Searcher, Source, Value,
};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::audit;
use crate::batcher::Batcher;
use crate::callable::Callable;
use crate::channel::{Caller, Message, Raised};
use crate::convert::from_python;
use crate::operators::{Named, registry_of};
use crate::settings::Settings;
use crate::statistic::CallableStatistic;
use crate::stream::Stream;
use crate::wire::{Place, filter_error, message};

/// A query that can be run once, since its callables answer through the channel of that one search.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Query(Mutex<Option<Unstarted>>);

struct Unstarted {
    query: h5q_engine::Query,
    registry: Registry,
    searcher: Searcher,
    selected: Vec<BoundKey>,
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
        compiled: Named,
        callables: Vec<(String, bool, Py<PyAny>)>,
        statistics: Vec<(String, Option<String>, Py<PyAny>)>,
        hints: HashMap<String, String>,
    ) -> PyResult<Self> {
        let (caller, messages) = Caller::new(Raised::default());
        let mut registry = registry_of(&compiled, &settings.plugin_options)?;
        hints
            .iter()
            .for_each(|(name, hint)| registry.set_hint(name, hint));
        for (name, unit, function) in statistics {
            Registry::check_name(&name, Role::Statistic).map_err(filter_error)?;
            registry.insert_statistic(Arc::new(CallableStatistic {
                name,
                unit: match unit.as_deref() {
                    Some("same") => ResultUnit::Same,
                    Some("difference") => ResultUnit::Difference,
                    _ => ResultUnit::None,
                },
                function: Arc::new(function),
                caller: caller.clone(),
            }));
        }
        for (name, takes_object, bind) in callables {
            register_callable(name, takes_object, bind, &caller, &mut registry)?;
        }
        let mut query = checked(&caller, bind(from_python(filter)?, &registry))?;
        if let Some(kind) = settings.kind.as_deref().and_then(Kind::named) {
            query = query.only(kind);
        }
        if let Some(key) = &settings.sort {
            let key = checked(&caller, query.key(key))?;
            query = query.sorted_by(key, settings.reverse);
        }
        let selected = checked(
            &caller,
            settings.select.iter().map(|key| query.key(key)).collect(),
        )?;
        let searcher = settings.searcher()?;
        Ok(Self(Mutex::new(Some(Unstarted {
            query,
            registry,
            searcher,
            selected,
            caller,
            messages,
        }))))
    }

    /// Starts a search whose stream yields records.
    fn find(&self, places: Vec<Place>) -> PyResult<Stream> {
        let mut unstarted = self.take()?;
        let selected = std::mem::take(&mut unstarted.selected);
        for key in &selected {
            unstarted.query.watch(key, Expectation::Somewhere);
        }
        unstarted.start(places, move |query, batcher| batcher.find(query, &selected))
    }

    /// Starts a search whose stream yields each distinct value of a key with its count.
    fn distinct(&self, places: Vec<Place>, key: &str, unwind: bool) -> PyResult<Table> {
        let unstarted = self.take()?;
        let question = Distinct::new(unstarted.key(key)?, unwind);
        unstarted.tabulate(places, question)
    }

    /// Starts a search for a key of the filter that no object has. Its stream yields a row with the hint, if any.
    fn missing_key(&self, places: Vec<Place>) -> PyResult<Stream> {
        let unstarted = self.take()?;
        let keys: Vec<_> = unstarted
            .selected
            .iter()
            .map(|key| key.key().clone())
            .collect();
        unstarted.start(places, move |query, batcher| {
            if let Some(hint) = query.missing_key(&keys) {
                batcher.push_row(vec![Some(message(hint).into())]);
            }
        })
    }

    fn keys(&self, places: Vec<Place>) -> PyResult<Table> {
        self.take()?.tabulate(places, Keys)
    }

    /// Groups by the selected keys. Each aggregate is its name and its key.
    fn group(&self, places: Vec<Place>, aggregates: Vec<(String, String)>) -> PyResult<Table> {
        let mut unstarted = self.take()?;
        let bind = |(name, key): &(String, String)| {
            let (aggregate, key) = (aggregate(name)?, unstarted.key(key)?);
            unstarted.query.watch(&key, aggregate.expectation());
            Ok((aggregate, key))
        };
        let aggregates = aggregates.iter().map(bind).collect::<PyResult<_>>()?;
        let question = Group::new(std::mem::take(&mut unstarted.selected), aggregates);
        unstarted.tabulate(places, question)
    }

    fn grep(&self, places: Vec<Place>, pattern: &str, ignore_case: bool) -> PyResult<Table> {
        let unstarted = self.take()?;
        let question = checked(&unstarted.caller, Grep::new(pattern, ignore_case))?;
        unstarted.tabulate(places, question)
    }

    /// Starts a search whose stream yields the schema as an empty batch, and then batches of rows.
    fn rows(&self, places: Vec<Place>, request: Request<'_>) -> PyResult<Stream> {
        let unstarted = self.take()?;
        let plan = checked(
            &unstarted.caller,
            unstarted.query.row_plan(request.try_into()?),
        )?;
        unstarted.start(places, move |query, batcher| batcher.rows(query, &plan))
    }

    /// Holds the files against the content of a rules file, whose name is for messages.
    fn check(&self, places: Vec<Place>, name: &str, content: &[u8]) -> PyResult<Table> {
        let unstarted = self.take()?;
        let in_file = |mistake: &dyn std::fmt::Display| filter_error(format!("{name}: {mistake}"));
        let content =
            h5q_engine::text::decode_unicode(content).map_err(|reason| in_file(&reason))?;
        let rules = Rules::parse(&content, &unstarted.registry);
        unstarted.caller.raised().check()?;
        let rules = rules.map_err(|mistake| in_file(&mistake))?;
        let stream = unstarted.start(places, move |query, batcher| {
            audit::check(query, &rules, batcher)
        })?;
        Ok((audit::VIOLATION_COLUMNS.map(String::from).into(), stream))
    }

    fn diff(
        &self,
        places: Vec<Place>,
        values: bool,
        ignored: Vec<String>,
        most: usize,
    ) -> PyResult<Table> {
        let mut options = h5q_engine::diff::Options::default();
        options.hashes_values = values;
        options.ignored = ignored;
        options.most = most;
        let stream = self.take()?.start(places, move |query, batcher| {
            audit::diff(query, &options, batcher)
        })?;
        Ok((audit::DIFFERENCE_COLUMNS.map(String::from).into(), stream))
    }
}

/// The fields of `_query.RowRequest`.
#[derive(FromPyObject)]
struct Request<'py> {
    condition: Option<Bound<'py, PyAny>>,
    columns: Option<Vec<String>>,
    select: Vec<String>,
    sort: Option<String>,
    reverse: bool,
    limit: Option<u64>,
    only_counts: bool,
    is_partial: bool,
}

impl TryFrom<Request<'_>> for RowRequest {
    type Error = PyErr;

    fn try_from(given: Request<'_>) -> PyResult<Self> {
        let condition = given.condition.as_ref().map(from_python).transpose()?;
        let condition = condition.map(|condition| match condition.as_text() {
            Some(text) => Filter::parse(text),
            None => Filter::from_value(condition),
        });
        let mut request = Self::default();
        request.condition = condition
            .transpose()
            .map_err(|mistake| filter_error(format!("where: {mistake}")))?;
        request.columns = given.columns;
        request.select = given.select;
        request.sort = given.sort;
        request.is_reversed = given.reverse;
        request.limit = given.limit;
        request.only_counts = given.only_counts;
        request.is_partial = given.is_partial;
        Ok(request)
    }
}

/// The names of the columns, and the stream of rows.
type Table = (Vec<String>, Stream);

impl Query {
    fn take(&self) -> PyResult<Unstarted> {
        let unstarted = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        unstarted.ok_or_else(|| PyRuntimeError::new_err("this query has been run"))
    }
}

impl Unstarted {
    fn key(&self, text: &str) -> PyResult<BoundKey> {
        checked(&self.caller, self.query.key(text))
    }

    fn tabulate(
        self,
        places: Vec<Place>,
        question: impl Question + Send + 'static,
    ) -> PyResult<Table> {
        let columns = question.columns();
        Ok((
            columns,
            self.start(places, move |query, batcher| {
                batcher.tabulate(query, &question)
            })?,
        ))
    }

    fn start(
        self,
        places: Vec<Place>,
        search: impl FnOnce(&h5q_engine::Query, &mut Batcher) + Send + 'static,
    ) -> PyResult<Stream> {
        let query = self
            .query
            .using(self.searcher.sources(places.into_iter().map(Source::from)));
        let cancel = query.searcher().cancel();
        Stream::start(
            move |batcher| search(&query, batcher),
            cancel,
            self.caller,
            self.messages,
        )
    }
}

/// What was bound, unless a Python callable raised meanwhile or the engine refused it.
fn checked<T>(caller: &Caller, bound: Result<T, h5q_engine::Error>) -> PyResult<T> {
    caller.raised().check()?;
    bound.map_err(filter_error)
}

fn aggregate(name: &str) -> PyResult<Aggregate> {
    match name {
        "sum" => Ok(Aggregate::Sum),
        "min" => Ok(Aggregate::Min),
        "max" => Ok(Aggregate::Max),
        "mean" => Ok(Aggregate::Mean),
        other => Err(PyValueError::new_err(format!(
            "there is no aggregate {other:?}"
        ))),
    }
}

/// A name without `$` is a function's.
fn register_callable(
    name: String,
    takes_object: bool,
    bind: Py<PyAny>,
    caller: &Caller,
    registry: &mut Registry,
) -> PyResult<()> {
    let role = match name.starts_with('$') {
        true if takes_object => Role::Object,
        true => Role::Value,
        false => Role::Function,
    };
    Registry::check_name(&name, role).map_err(filter_error)?;
    let callable = Arc::new(Callable {
        name,
        role,
        bind,
        caller: caller.clone(),
    });
    if role == Role::Function {
        registry.insert_function(callable);
    } else {
        registry.insert(callable);
    }
    Ok(())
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
