//! The second pass: reading the tables' rows on all cores, and delivering them in order.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::batch::{RowBatch, RowEvent, first_in_order};
use super::column_type::ColumnType;
use super::layout::Layout;
use super::narrow::Narrowed;
use super::plan::RowPlan;
use super::reader::{TableReader, changed, with_reader};
use super::schema::Schema;
use super::selection::Selection;
use super::tasks::{Band, Cutting};
use crate::array::Slab;
use crate::backend::{Backend, Source, Store};
use crate::block::{Block, Presentation};
use crate::parallel::{BusyThreads, Pool};
use crate::session::{Group, Location, Run, Scope, Session};
use crate::{Event, Fault, Problem, Search, Summary, Value, text};

/// The megabytes of cells that may be in flight. What is made of them, such as CSV, is often larger.
const BUDGET: u64 = 32;

/// What is kept of a table between the passes. It is small, since there can be millions.
pub(super) struct FoundTable {
    pub(super) file: Arc<FoundFile>,
    pub(super) path: String,
    pub(super) shape: Vec<u64>,
    pub(super) array_count: usize,
    pub(super) narrowed: Narrowed,
    pub(super) cutting: Cutting,
    pub(super) selected: Vec<Option<Value<'static>>>,
}

pub(super) struct FoundFile {
    pub(super) source: Source,
    /// Present if the file has stayed open.
    pub(super) store: Option<Arc<dyn Store>>,
}

/// A file, opened by the first task that needs it and closed after the last.
struct OpenFile {
    scope: Scope,
    root: OnceLock<Result<Arc<Group>, Fault>>,
}

struct OpenTable<'t> {
    found: &'t FoundTable,
    file: Arc<OpenFile>,
    layout: OnceLock<Result<Layout, Fault>>,
    /// Set after an error, so that the table's later tasks give nothing.
    has_failed: AtomicBool,
}

struct Task<'t> {
    table: Arc<OpenTable<'t>>,
    slab: Slab,
    band: Option<Arc<Band>>,
}

struct Performed<'t, T> {
    table: Arc<OpenTable<'t>>,
    rows: Result<Option<Rows<T>>, Fault>,
    problems: Vec<Problem>,
}

enum Rows<T> {
    /// What the caller has made of this many rows.
    Encoded(T, usize),
    /// Under a limit, only the calling thread knows which of the rows are wanted. A sort key is their last column.
    Candidates(RowBatch),
}

type Encode<'a, T> = dyn Fn(&Schema, RowBatch) -> Result<T, Fault> + Sync + 'a;
type Sink<'a, T> = dyn FnMut(Event<RowEvent<T>>) -> ControlFlow<()> + 'a;

pub(super) struct Scan<'a, T> {
    pub(super) settings: &'a Search,
    pub(super) backend: &'a dyn Backend,
    pub(super) plan: &'a RowPlan,
    pub(super) schema: Arc<Schema>,
    /// Where in the schema each label of a table's column is.
    pub(super) places: FxHashMap<String, usize>,
    pub(super) encode: &'a Encode<'a, T>,
}

impl<T: Send> Scan<'_, T> {
    pub(super) fn run(
        &self,
        tables: &[FoundTable],
        summary: Summary,
        sink: &mut Sink<'_, T>,
    ) -> Result<Summary, Fault> {
        let run = Run::new(self.settings, self.backend, 0);
        let waiting_threads = if self.backend.is_waiting() {
            self.settings.threads_when_waiting
        } else {
            0
        };
        let pool = Pool {
            busy: &BusyThreads::default(),
            threads: self.settings.thread_count().max(waiting_threads),
            budget: BUDGET,
        };
        let mut delivery = Delivery {
            scan: self,
            sink,
            summary,
            leaders: RowBatch::default(),
            warnings: FxHashSet::default(),
        };
        let mut consume = |performed| {
            let goes_on = !run.is_stopped() && delivery.take(performed).is_continue();
            goes_on.then_some(()).ok_or_else(|| run.stop())
        };
        let is_whole = !run.is_stopped()
            && consume(None).is_ok()
            && pool
                .map_in_order(
                    &mut tasks(tables),
                    &mut |task| self.perform(&run, task),
                    &|serve| serve(&mut |task| self.perform(&run, task)),
                    &mut |performed| consume(Some(performed)),
                )
                .is_ok();
        if self.settings.cancel.is_cancelled() {
            return Err(Run::stopped());
        }
        if is_whole {
            _ = delivery.finish();
        }
        Ok(delivery.summary)
    }

    fn perform<'t>(&self, run: &Run<'_>, Task { table, slab, band }: Task<'t>) -> Performed<'t, T> {
        let _watching = run.watch();
        let session = Session::for_helper(run, &table.file.scope);
        let read = || {
            let layout = table
                .layout
                .get_or_init(|| self.open(&session, &table))
                .as_ref()
                .map_err(Fault::clone)?;
            let batch = with_reader(&session, self.plan, layout, band.as_deref(), |reader| {
                self.read(reader, table.found, slab)
            })?;
            layout.object.entry.location().store.verify()?;
            let encoded = |batch: RowBatch| match (batch.len(), self.limit()) {
                (count, None) => Ok(Rows::Encoded((self.encode)(&self.schema, batch)?, count)),
                _ => Ok(Rows::Candidates(batch)),
            };
            batch.map(encoded).transpose()
        };
        let rows = if table.has_failed.load(Relaxed) {
            Ok(None)
        } else {
            read()
        };
        let problems = session.take_problems();
        drop(session);
        Performed {
            table,
            rows,
            problems,
        }
    }

    fn open(&self, session: &Session<'_>, table: &OpenTable<'_>) -> Result<Layout, Fault> {
        let FoundTable {
            file,
            path,
            shape,
            array_count,
            ..
        } = table.found;
        let open_root = || {
            let store = file
                .store
                .clone()
                .map_or_else(|| self.backend.open(&file.source)?.ok_or_else(changed), Ok)?;
            Ok(Group::new(
                None,
                Location {
                    store: &store,
                    id: store.root(),
                },
                "",
                0,
            ))
        };
        let entry = session.walk_down(
            table
                .file
                .root
                .get_or_init(open_root)
                .as_ref()
                .map_err(Fault::clone)?,
            path,
        )?;
        // The warnings were given in the first pass.
        let (layout, problems) = session.capture(|| {
            session.with_group(&entry, &entry.path(), |object| {
                Layout::new(self.plan, object, &[])
            })
        });
        if let Some(error) = problems.into_iter().find(|problem| !problem.is_warning()) {
            return Err(error.fault);
        }
        // A table that is being written may have grown. The rows that the first pass saw are still there.
        let is_unchanged = |layout: &Layout| {
            layout.arrays.len() == *array_count
                && layout.shape.get(1..) == shape.get(1..)
                && layout.shape.first() >= shape.first()
        };
        layout??.filter(is_unchanged).ok_or_else(changed)
    }

    fn read(
        &self,
        reader: &TableReader<'_, '_>,
        table: &FoundTable,
        slab: Slab,
    ) -> Result<Option<RowBatch>, Fault> {
        let mut selection = Selection::new(reader, slab);
        for &conjunct in &table.narrowed.conjuncts {
            selection.retain(&self.plan.conjuncts[conjunct].0)?;
        }
        if selection.len() == 0 {
            return Ok(None);
        }
        if self.plan.request.only_counts {
            return Ok(Some(RowBatch::new(selection.len(), Vec::new())));
        }
        if let Some(limit) = self.limit().filter(|&limit| limit < selection.len()) {
            let mut kept = match self.plan.sort {
                Some(key) => {
                    first_in_order(&selection.cells(key)?, limit, self.plan.request.is_reversed)
                }
                None => (0..limit as u32).collect(),
            };
            kept.sort_unstable();
            selection.keep(&kept);
        }

        let place = [
            text::decode(table.file.source.file.as_os_str().as_encoded_bytes()).into_owned(),
            table.path.clone(),
        ];
        let leading = place
            .map(|text| Some(text.into()))
            .into_iter()
            .chain(table.selected.iter().cloned());
        let mut columns: Vec<Block> = leading
            .map(|value| Block::from_options(vec![value]).with_nulls())
            .collect();
        columns.resize(self.schema.columns.len(), Block::nulls(1));
        for (label, operand) in &reader.layout.columns {
            let place = *self.places.get(label).ok_or_else(changed)?;
            columns[place] = presented(
                selection.cells(*operand)?,
                &self.schema.columns[place].column_type,
            );
        }
        columns.extend(self.plan.sort.map(|key| selection.cells(key)).transpose()?);
        Ok(Some(RowBatch::new(selection.len(), columns)))
    }

    fn limit(&self) -> Option<usize> {
        self.plan
            .request
            .limit
            .map(|limit| limit.try_into().unwrap_or(usize::MAX))
    }
}

fn tasks(tables: &[FoundTable]) -> impl Iterator<Item = (Task<'_>, u64)> {
    let of_table = |found, file: &Arc<OpenFile>| {
        let table = Arc::new(OpenTable {
            found,
            file: Arc::clone(file),
            layout: OnceLock::new(),
            has_failed: AtomicBool::new(false),
        });
        found
            .cutting
            .tasks(&found.narrowed.slab)
            .map(move |(slab, band)| {
                let weight = found.cutting.weight(&slab);
                (
                    Task {
                        table: Arc::clone(&table),
                        slab,
                        band,
                    },
                    weight,
                )
            })
    };
    tables
        .chunk_by(|one, next| Arc::ptr_eq(&one.file, &next.file))
        .flat_map(move |tables| {
            let file = Arc::new(OpenFile {
                scope: Scope::new(tables[0].file.source.clone()),
                root: OnceLock::new(),
            });
            tables.iter().flat_map(move |found| of_table(found, &file))
        })
}

/// Integers and booleans print as the numbers of the other tables in their column do.
fn presented(cells: Block, column_type: &ColumnType) -> Block {
    match (ColumnType::of(&cells).leaves(), column_type.leaves()) {
        (own, common) if own == common || own.has_floats() => cells,
        (_, common) if common.has_floats() => {
            cells.map_leaves(|numbers| numbers.presented_as(Presentation::Float))
        }
        (ColumnType::Bool, ColumnType::Number(_)) => {
            cells.map_leaves(|truths| truths.presented_as(Presentation::Plain))
        }
        _ => cells,
    }
}

/// Hands the results to the sink, and decides all that depends on their order.
struct Delivery<'a, 's, T> {
    scan: &'a Scan<'a, T>,
    sink: &'a mut Sink<'s, T>,
    summary: Summary,
    /// The rows that may be among the first in sorted order.
    leaders: RowBatch,
    /// The warnings so far. Each task of a table can raise the same one.
    warnings: FxHashSet<Problem>,
}

impl<T: Send> Delivery<'_, '_, T> {
    /// Takes a task's result, or `None` before the first.
    fn take(&mut self, performed: Option<Performed<'_, T>>) -> ControlFlow<()> {
        match performed {
            None => (self.sink)(Event::Match(RowEvent::Schema(Arc::clone(
                &self.scan.schema,
            ))))?,
            Some(performed) if performed.table.has_failed.load(Relaxed) => {}
            Some(Performed {
                table,
                rows,
                problems,
            }) => {
                problems
                    .into_iter()
                    .try_for_each(|problem| self.problem(problem))?;
                match rows {
                    Ok(None) => {}
                    Ok(Some(Rows::Encoded(encoded, count))) => self.deliver(encoded, count)?,
                    Ok(Some(Rows::Candidates(batch))) => self.offer(batch)?,
                    Err(fault) => {
                        table.has_failed.store(true, Relaxed);
                        self.problem(Problem::new(
                            &table.found.file.source.file,
                            Some(&table.found.path),
                            fault,
                        ))?;
                    }
                }
            }
        }
        (self.sink)(Event::Progress(self.summary))?;
        if self.scan.plan.request.limit == Some(self.summary.matches) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn offer(&mut self, batch: RowBatch) -> ControlFlow<()> {
        let room = self.scan.limit().unwrap_or(usize::MAX) - self.summary.matches as usize;
        if self.scan.plan.request.only_counts {
            return self.encode(RowBatch::new(batch.len().min(room), Vec::new()));
        }
        if self.scan.plan.sort.is_none() {
            return self.encode(batch.take(&(0..batch.len().min(room) as u32).collect::<Vec<_>>()));
        }
        self.leaders.append(&batch);
        if self.leaders.len() / 2 > room {
            self.sort_leaders();
        }
        ControlFlow::Continue(())
    }

    fn sort_leaders(&mut self) {
        let limit = self.scan.limit().unwrap_or(usize::MAX);
        self.leaders =
            std::mem::take(&mut self.leaders).sorted(limit, self.scan.plan.request.is_reversed);
    }

    fn finish(&mut self) -> ControlFlow<()> {
        if self.leaders.is_empty() {
            return ControlFlow::Continue(());
        }
        self.sort_leaders();
        let mut sorted = std::mem::take(&mut self.leaders);
        sorted.pop_column();
        self.encode(sorted)
    }

    fn encode(&mut self, batch: RowBatch) -> ControlFlow<()> {
        let count = batch.len();
        match (self.scan.encode)(&self.scan.schema, batch) {
            Ok(encoded) => self.deliver(encoded, count),
            Err(fault) => self.problem(Problem::new("".as_ref(), None, fault)),
        }
    }

    fn deliver(&mut self, encoded: T, count: usize) -> ControlFlow<()> {
        self.summary.matches = self.summary.matches.saturating_add(count as u64);
        (self.sink)(Event::Match(RowEvent::Rows(encoded)))
    }

    fn problem(&mut self, problem: Problem) -> ControlFlow<()> {
        const REMEMBERED: usize = 4096;
        if self.warnings.len() == REMEMBERED {
            self.warnings.clear();
        }
        if !self.warnings.insert(problem.clone()) {
            return ControlFlow::Continue(());
        }
        self.summary.errors += u64::from(!problem.is_warning());
        (self.sink)(Event::Problem(problem))
    }
}
