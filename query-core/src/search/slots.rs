//! Tasks and their results, kept in search order.
//!
//! A finished task is replaced, in place, by its results and the tasks that it left. Threads take the
//! earliest waiting task, and only within a window at the head, which bounds open files and memory.

use std::collections::VecDeque;
use std::sync::Arc;

use super::task::{Finding, Outcome, Task};
use super::walk::Performed;
use crate::Problem;
use crate::backend::Source;
use crate::session::Scope;

pub(super) enum Slot<T> {
    Waiting(Arc<Scope>, Task<T>),
    /// The task is with the thread that holds this ticket.
    Running(u64),
    Done(Arc<Scope>, Outcome<T>),
}

impl<T> Slot<T> {
    pub(super) fn for_source(source: Result<Source, Problem>) -> Self {
        match source {
            Ok(source) => Self::Waiting(Arc::new(Scope::new(source)), Task::Start),
            Err(problem) => {
                let scope = Arc::new(Scope::new(Source::new(&problem.file)));
                Self::Done(scope, Outcome::new(vec![Finding::Problem(problem)]))
            }
        }
    }

    /// Whether any thread may perform this.
    fn is_ready(&self) -> bool {
        matches!(self, Self::Waiting(_, task) if !matches!(task, Task::EnterOnce(_)))
    }

    /// Whether only the delivering thread can deal with this.
    pub(super) fn needs_delivery(&self) -> bool {
        matches!(self, Self::Done(..) | Self::Waiting(_, Task::EnterOnce(_)))
    }
}

/// A task that one thread has taken out of its slot.
pub(super) struct Claim<T> {
    pub(super) ticket: u64,
    pub(super) scope: Arc<Scope>,
    pub(super) task: Task<T>,
}

pub(super) struct Slots<T> {
    pub(super) list: VecDeque<Slot<T>>,
    /// How many slots from the head may be worked on.
    pub(super) window: usize,
    next_ticket: u64,
}

impl<T> Slots<T> {
    pub(super) fn new(window: usize) -> Self {
        Self {
            list: VecDeque::new(),
            window,
            next_ticket: 0,
        }
    }

    /// Whether more than `count` tasks could be started now.
    pub(super) fn has_more_ready_than(&self, count: usize) -> bool {
        let in_window = self.list.iter().take(self.window);
        in_window
            .filter(|slot| slot.is_ready())
            .nth(count)
            .is_some()
    }

    /// Takes the earliest task in the window that is ready.
    pub(super) fn claim(&mut self) -> Option<Claim<T>> {
        let ticket = self.next_ticket;
        let mut in_window = self.list.iter_mut().take(self.window);
        let slot = in_window.find(|slot| slot.is_ready())?;
        self.next_ticket += 1;
        match std::mem::replace(slot, Slot::Running(ticket)) {
            Slot::Waiting(scope, task) => Some(Claim {
                ticket,
                scope,
                task,
            }),
            _ => None,
        }
    }

    /// Puts what a task has produced in the place that its ticket holds.
    pub(super) fn complete(&mut self, ticket: u64, scope: Arc<Scope>, performed: Performed<T>) {
        let holds_ticket = |slot: &Slot<T>| matches!(slot, Slot::Running(held) if *held == ticket);
        let Some(place) = self.list.iter().position(holds_ticket) else {
            return;
        };
        for (offset, task) in performed.rest.into_iter().enumerate() {
            self.list
                .insert(place + 1 + offset, Slot::Waiting(Arc::clone(&scope), task));
        }
        self.list[place] = Slot::Done(scope, performed.outcome);
    }
}
