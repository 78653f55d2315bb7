//! Gathering a search's events into batches for Python.

use std::ops::ControlFlow;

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
            |object| Found::with_keys(object, selected),
            |event| self.take(event, Item::Found),
        );
    }

    pub(crate) fn tabulate(&mut self, query: &Query, question: &impl Question) {
        query.tabulate(question, |event| self.take(event, Item::Row));
    }

    pub(crate) fn push_row(&mut self, row: Row) {
        self.pending.items.push(Item::Row(row));
    }

    fn take<T>(&mut self, event: Event<T>, keep: fn(T) -> Item) -> ControlFlow<()> {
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
