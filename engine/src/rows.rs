//! Reading the matches of a query as tables. [`Query::rows`] streams their rows.

use std::ops::ControlFlow;

use h5q_core::data::Block;
pub use h5q_core::table::{
    ColumnInfo, ColumnType, RowBatch, RowEvent, RowPlan, RowRequest, Schema,
};
use h5q_core::{Event, Fault, FaultKind, Problem, Summary, Value};

use crate::hint::Watched;
use crate::table::Row;
use crate::{Error, Expectation, Query};

impl Query {
    /// Binds a request for rows with this query's operators and functions.
    ///
    /// # Errors
    ///
    /// Fails as [`RowPlan::new`] does.
    pub fn row_plan(&self, request: RowRequest) -> Result<RowPlan, Error> {
        RowPlan::new(request, self.operators())
            .map_err(|(option, mistake)| Error::Request { option, mistake })
    }

    /// Reads each match as a table, and streams the rows that a plan chooses. The summary's `matches` counts those.
    ///
    /// `encode` runs on any thread, and `sink` on the calling one. The view is the searcher's: to get what the command
    /// gives, make that with [`Settings::for_rows`](crate::Settings::for_rows).
    ///
    /// # Errors
    ///
    /// Fails before any rows if no table has a column that the plan names, or if a column has no one type, and fails
    /// if the search is cancelled. A table that cannot be read is reported to `sink`, and the search goes on.
    pub fn rows<T: Send>(
        &self,
        plan: &RowPlan,
        encode: impl Fn(&Schema, RowBatch) -> Result<T, Fault> + Sync,
        mut sink: impl FnMut(Event<RowEvent<T>>) -> ControlFlow<()>,
    ) -> Result<Summary, Error> {
        let mut flow = ControlFlow::Continue(());
        let summary = self.searcher().rows(self.plan(), plan, encode, |event| {
            flow = sink(event);
            flow
        });
        let summary = summary.map_err(|fault| Problem::new("".as_ref(), None, fault))?;
        if flow.is_continue() {
            let mut hints = if summary.matches == 0 && summary.files > 0 {
                plan.hints()
            } else {
                Vec::new()
            };
            let watched = plan
                .selected()
                .iter()
                .map(|key| Watched::new(key, Expectation::Somewhere));
            hints.extend(
                watched.filter_map(|watched| watched.hint(self.operators(), self.searcher())),
            );
            let warnings = hints
                .into_iter()
                .map(|hint| Problem::new("".as_ref(), None, Fault::new(FaultKind::Warning, hint)));
            _ = self
                .closing_warnings(&summary)
                .chain(warnings)
                .map(Event::Problem)
                .try_for_each(sink);
        }
        Ok(summary)
    }

    /// As [`explain`](Self::explain), with the steps for each table.
    pub fn explain_rows(&self, plan: &RowPlan) -> String {
        let steps: String = plan
            .to_string()
            .lines()
            .map(|line| format!("  {line}\n"))
            .collect();
        format!("{}rows of each match:\n{steps}", self.explain())
    }
}

/// Rows of single values as one batch, with each column in a type that holds all its cells, or else as text.
///
/// Each column has a name and, if a key has read its cells, that key.
pub fn from_values<'a>(
    columns: impl IntoIterator<Item = (&'a str, Option<&'a str>)>,
    mut rows: Vec<Row>,
) -> (Schema, RowBatch) {
    let column = |(position, (name, key)): (usize, (&str, Option<&str>))| {
        let cells: Vec<_> = rows
            .iter_mut()
            .map(|row| row[position].take().filter(|cell| *cell != Value::Null))
            .collect();
        (
            ColumnInfo::new(name, key, ColumnType::of_values(cells.iter().flatten())),
            Block::from_options(cells),
        )
    };
    let (columns, blocks): (Vec<_>, _) = columns.into_iter().enumerate().map(column).unzip();
    (
        columns.into_iter().collect(),
        RowBatch::new(rows.len(), blocks),
    )
}
