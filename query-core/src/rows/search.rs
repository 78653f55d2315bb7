//! The first pass: finding the tables, their columns, and the part of each that can match.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::batch::{RowBatch, RowEvent};
use super::layout::Layout;
use super::narrow::narrow;
use super::plan::{ROW_NUMBER, RowPlan};
use super::reader::with_reader;
use super::scan::{FoundFile, FoundTable, Scan};
use super::schema::{ColumnInfo, Schema, SchemaBuilder, describe};
use super::tasks::Cutting;
use crate::backend::{Backend, Source};
use crate::parallel::lock;
use crate::syntax::suggestion;
use crate::{Event, Fault, FaultKind, Plan, Problem, Search, Subject, Summary, Value, text};

/// So many files stay open between the passes, which spares remote ones their requests.
const FILES_KEPT_OPEN: usize = 16;
/// The names in so many tables are searched for the nearest to a misspelt one.
const TABLES_FOR_SUGGESTIONS: usize = 64;

/// What the search's threads share.
struct Finder<'a> {
    plan: &'a RowPlan,
    /// For each of the plan's keys, whether some table has it.
    is_found: Vec<AtomicBool>,
    known_names: Mutex<BTreeSet<String>>,
    tables_seen: AtomicUsize,
    files_kept: AtomicUsize,
}

/// What the first pass takes of one match.
struct Described {
    /// `FILE::/object`.
    location: Arc<str>,
    selected: Vec<Option<Value<'static>>>,
    columns: Vec<ColumnInfo>,
    /// `None` if no row can match.
    table: Option<FoundTable>,
    file_serial: u64,
}

impl Search {
    /// Reads each match of `objects` as a table, and streams the rows that `rows` chooses: in search order, and then in
    /// row-major order. The summary's `matches` is the number of rows.
    ///
    /// `encode` runs on any thread, and makes what the caller needs of some rows. `sink` runs on the calling thread. A
    /// table that cannot be read is reported to it, and the search goes on.
    ///
    /// # Errors
    ///
    /// Fails before any rows if no table has a column that the plan names, or if a column has no one type. Also fails
    /// if the search is cancelled, since the rows so far are not all.
    pub fn rows<T: Send>(
        &self,
        objects: &Plan,
        rows: &RowPlan,
        backend: &dyn Backend,
        sources: impl Iterator<Item = Result<Source, Problem>>,
        encode: impl Fn(&Schema, RowBatch) -> Result<T, Fault> + Sync,
        mut sink: impl FnMut(Event<RowEvent<T>>) -> ControlFlow<()>,
    ) -> Result<Summary, Fault> {
        let settings = Self {
            limit: None,
            first_per_source: false,
            reports_unmatched: false,
            ..self.clone()
        };
        let finder = Finder::new(rows);
        let mut schema = SchemaBuilder::new(rows);
        let mut tables: Vec<FoundTable> = Vec::new();
        let mut last_serial = None;
        let mut outcome: Result<_, Fault> = Ok(ControlFlow::Continue(()));
        let mut take = |event: Event<Option<Described>>| match event.into_match() {
            Ok(Some(Described {
                location,
                selected,
                columns,
                table,
                file_serial,
            })) => {
                let warnings = schema.add(&location, &selected, columns)?;
                if let Some(mut table) = table {
                    if let Some(last) = tables.last().filter(|_| last_serial == Some(file_serial)) {
                        table.file = Arc::clone(&last.file);
                    }
                    last_serial = Some(file_serial);
                    tables.push(FoundTable { selected, ..table });
                }
                let located = |warning: Fault| {
                    Event::Problem(Problem::new("".as_ref(), None, warning.within(&location)))
                };
                Ok(warnings.into_iter().map(located).try_for_each(&mut sink))
            }
            Ok(None) => Ok(ControlFlow::Continue(())),
            Err(Event::Progress(totals)) => Ok(sink(Event::Progress(Summary {
                matches: 0,
                ..totals
            }))),
            Err(other) => Ok(sink(other)),
        };
        let summary = settings.run(
            objects,
            backend,
            sources,
            |object| finder.describe(object),
            |event| {
                outcome = take(event);
                outcome.clone().unwrap_or(ControlFlow::Break(()))
            },
        );
        let summary = Summary {
            matches: 0,
            ..summary
        };
        if outcome?.is_break() {
            return Ok(summary);
        }
        if !self.cancel.is_cancelled() && !rows.request.is_partial {
            finder.check_names()?;
        }
        let (schema, places) = schema.finish();
        Scan {
            settings: &settings,
            backend,
            plan: rows,
            schema: Arc::new(schema),
            places,
            encode: &encode,
        }
        .run(&tables, summary, &mut sink)
    }
}

impl<'a> Finder<'a> {
    fn new(plan: &'a RowPlan) -> Self {
        // An expression is no column itself, and every table has row numbers.
        let is_found = plan
            .keys
            .iter()
            .map(|key| AtomicBool::new(key.expression.is_some() || key.input == ROW_NUMBER));
        Self {
            plan,
            is_found: is_found.collect(),
            known_names: Mutex::default(),
            tables_seen: AtomicUsize::new(0),
            files_kept: AtomicUsize::new(0),
        }
    }

    /// `None` for an object that is no table, and for one with an error, which is reported.
    fn describe(&self, object: &Subject<'_>) -> Option<Described> {
        let (layout, problems) = object
            .session
            .recording(|| object.or_report(Layout::new(self.plan, object, &self.is_found)));
        let layout = layout?.filter(|_| problems.iter().all(Problem::is_warning))?;
        if self.tables_seen.fetch_add(1, Relaxed) < TABLES_FOR_SUGGESTIONS
            && self.first_unknown().is_some()
        {
            self.remember_names(object);
        }
        let (narrowed, columns) = object.or_report(with_reader(
            object.session,
            self.plan,
            &layout,
            None,
            |reader| {
                let narrowed = narrow(reader)?;
                let columns = describe(reader, narrowed.as_ref().map(|narrowed| &narrowed.slab))?;
                Ok((narrowed, columns))
            },
        ))?;
        let table = narrowed.map(|narrowed| {
            let root = object
                .group()
                .lineage()
                .last()
                .filter(|_| self.files_kept.fetch_add(1, Relaxed) < FILES_KEPT_OPEN);
            let store = root.map(|root| Arc::clone(root.location().store));
            FoundTable {
                file: Arc::new(FoundFile {
                    source: object.session.scope.source.clone(),
                    store,
                }),
                path: object.name().to_owned(),
                cutting: Cutting::new(
                    &layout,
                    !(self.plan.request.only_counts && narrowed.conjuncts.is_empty()),
                ),
                shape: layout.shape.clone(),
                array_count: layout.arrays.len(),
                narrowed,
                selected: Vec::new(),
            }
        });
        Some(Described {
            location: format!("{}::{}", object.file().display(), object.name()).into(),
            selected: self
                .plan
                .select
                .iter()
                .map(|key| key.read(object).map(Value::into_owned))
                .collect(),
            columns,
            table,
            file_serial: object.file_serial(),
        })
    }

    fn first_unknown(&self) -> Option<&str> {
        let unknown = self
            .plan
            .keys
            .iter()
            .zip(&self.is_found)
            .find(|(_, is_found)| !is_found.load(Relaxed));
        unknown.map(|(key, _)| key.input.as_str())
    }

    /// Remembers a table's columns, and the datasets in or beside it, which can be named too.
    fn remember_names(&self, object: &Subject<'_>) {
        let linked = |group: &Subject<'_>| {
            group
                .links()
                .iter()
                .map(|(name, _)| text::decode(name).into_owned())
                .collect::<Vec<_>>()
        };
        let names = object.quietly(|| {
            let table = object.interpreter()?.table(object).ok()??;
            let beside = (object.kind() == crate::backend::Kind::Dataset)
                .then(|| object.with_object_at("..", linked))
                .flatten();
            Some([table.names(), linked(object), beside.unwrap_or_default()].concat())
        });
        lock(&self.known_names).extend(names.into_iter().flatten());
    }

    fn check_names(&self) -> Result<(), Fault> {
        let Some(name) = self
            .first_unknown()
            .filter(|_| self.tables_seen.load(Relaxed) > 0)
        else {
            return Ok(());
        };
        let known = lock(&self.known_names);
        let remedy = match name.rsplit_once('|') {
            Some((_, function)) => format!(", and there is no function {function}"),
            None => suggestion(
                name,
                known
                    .iter()
                    .map(String::as_str)
                    .filter(|known| *known != name),
            ),
        };
        Err(Fault::new(
            FaultKind::NotFound,
            format_args!("no table has the column {name}{remedy}"),
        ))
    }
}
