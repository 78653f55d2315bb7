//! Gathering a search's events into batches for Python.

use std::ops::ControlFlow;

use h5q_engine::arrow::{self, Coalescer, RecordBatch};
use h5q_engine::rows::{RowEvent, RowPlan};
use h5q_engine::table::{Question, Row};
use h5q_engine::{BoundKey, Event, Found, Query};

use crate::channel::{Batch, Caller, Item};

pub(crate) struct Batcher {
    pending: Batch,
    caller: Caller,
}

impl Batcher {
    /// Runs a search, and then tells Python that it is over.
    pub(crate) fn run(caller: Caller, search: impl FnOnce(&mut Self)) {
        let mut batcher = Self {
            pending: Batch::default(),
            caller,
        };
        search(&mut batcher);
        batcher.pending.is_last = true;
        _ = batcher.send();
    }

    pub(crate) fn find(&mut self, query: &Query, selected: &[BoundKey]) {
        query.run(
            |object| Found::with_keys(object, selected).into(),
            |event| self.take(event, Item::Found),
        );
    }

    pub(crate) fn tabulate(&mut self, query: &Query, question: &impl Question) {
        query.tabulate(question, |event| self.take(event, Item::Row));
    }

    /// The first item has the schema and no rows.
    pub(crate) fn rows(&mut self, query: &Query, plan: &RowPlan) {
        let mut coalescer = Coalescer::default();
        const SAME_SCHEMA: &str = "all batches of a search have one schema";
        let outcome = query.rows(plan, arrow::record_batch, |event| {
            match event.into_match() {
                Ok(RowEvent::Schema(schema)) => {
                    self.send_rows(Some(RecordBatch::new_empty(arrow::schema(&schema))))
                }
                Ok(RowEvent::Rows(batch)) => {
                    self.send_rows(coalescer.push(batch).expect(SAME_SCHEMA))
                }
                Err(Event::Problem(problem)) => {
                    self.send_rows(coalescer.flush().expect(SAME_SCHEMA))?;
                    self.take(Event::Problem(problem), Item::Rows)
                }
                Err(other) => self.take(other, Item::Rows),
            }
        });
        _ = self.send_rows(coalescer.flush().expect(SAME_SCHEMA));
        self.refuse(outcome.err());
    }

    fn send_rows(&mut self, rows: Option<RecordBatch>) -> ControlFlow<()> {
        let Some(rows) = rows else {
            return ControlFlow::Continue(());
        };
        self.pending.items.push(Item::Rows(rows));
        self.send()
    }

    /// Ends the search with an error, once what was found so far has been delivered.
    pub(crate) fn refuse(&mut self, refusal: Option<h5q_engine::Error>) {
        if refusal.is_some() {
            _ = self.send();
            self.pending.refusal = refusal;
        }
    }

    pub(crate) fn push_row(&mut self, row: Row) {
        self.pending.items.push(Item::Row(row));
    }

    pub(crate) fn take<T>(&mut self, event: Event<T>, keep: fn(T) -> Item) -> ControlFlow<()> {
        match event {
            Event::Match(found) => self.pending.items.push(keep(found)),
            Event::Problem(problem) => {
                self.pending.problem = Some(problem);
                return self.send();
            }
            Event::Progress(totals) => {
                self.pending.totals = totals;
                return self.send();
            }
            _ => {}
        }
        ControlFlow::Continue(())
    }

    fn send(&mut self) -> ControlFlow<()> {
        let next = Batch {
            totals: self.pending.totals,
            ..Batch::default()
        };
        let is_heard = self.caller.send(std::mem::replace(&mut self.pending, next));
        if is_heard {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}
