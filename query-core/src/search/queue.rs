//! Tasks and their results, kept in search order while threads work ahead.
//!
//! A finished task is replaced, in place, by its results and the tasks that it left. Threads take the
//! earliest waiting task, and only within a window at the head, which bounds open files and memory.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::deliver::Delivery;
use super::session::{Run, Scope, lock};
use super::walk::{self, Extract, Finding, Outcome, Task};
use crate::Problem;
use crate::backend::Source;

enum Slot<T> {
    Waiting(Arc<Scope>, Task<T>),
    Running(u64),
    Done(Arc<Scope>, Outcome<T>),
}

struct State<T> {
    slots: VecDeque<Slot<T>>,
    next_ticket: u64,
    sleepers: usize,
}

type Guard<'a, T> = MutexGuard<'a, State<T>>;

struct Queue<'a, T> {
    run: &'a Run<'a>,
    extract: &'a Extract<'a, T>,
    window: usize,
    state: Mutex<State<T>>,
    changed: Condvar,
}

/// Runs the search to its end. The calling thread delivers results and works in between.
pub(super) fn drain<T: Send>(
    run: &Run<'_>,
    sources: &mut dyn Iterator<Item = Result<Source, Problem>>,
    extract: &Extract<'_, T>,
    delivery: &mut Delivery<'_, T>,
) {
    let threads = run.settings.thread_count();
    let state = Mutex::new(State { slots: VecDeque::new(), next_ticket: 0, sleepers: 0 });
    let queue = Queue { run, extract, window: 16 + 8 * threads, state, changed: Condvar::new() };
    let (mut sources, mut unhired) = (sources.fuse().peekable(), threads - 1);
    std::thread::scope(|crew| {
        let _stop = StopOnExit(&queue);
        let mut state = lock(&queue.state);
        while !run.is_stopped() {
            if state.slots.len() <= queue.window / 2 && sources.size_hint().1 != Some(0) {
                // Listing a folder can be slow, so the others work on meanwhile.
                drop(state);
                let more: Vec<_> = sources.by_ref().take(queue.window / 2).map(Slot::for_source).collect();
                sources.peek();
                state = lock(&queue.state);
                state.slots.extend(more);
                queue.wake(&state);
            }
            // A small file is done before a thread could start, so helpers come only when work waits.
            if unhired > 0 && state.slots.iter().filter(|it| matches!(it, Slot::Waiting(..))).nth(1).is_some()
            {
                let hired =
                    std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(crew, || queue.help());
                unhired = if hired.is_ok() { unhired - 1 } else { 0 };
                continue;
            }
            match state.slots.pop_front() {
                None => break,
                Some(Slot::Done(scope, outcome)) => {
                    queue.wake(&state);
                    drop(state);
                    if delivery.deliver(&scope, outcome).is_break() {
                        break;
                    }
                    state = lock(&queue.state);
                }
                Some(Slot::Waiting(scope, Task::EnterOnce(level))) => {
                    if lock(&scope.entered).insert(level.group.location().identity()) {
                        state.slots.push_front(Slot::Waiting(scope, Task::Enter(level)));
                    }
                }
                Some(unfinished) => {
                    state.slots.push_front(unfinished);
                    state = queue.work_or_wait(state);
                }
            }
        }
    });
}

impl<T> Slot<T> {
    fn for_source(source: Result<Source, Problem>) -> Self {
        match source {
            Ok(source) => Self::Waiting(Arc::new(Scope::new(source)), Task::Start),
            Err(problem) => {
                let scope = Arc::new(Scope::new(Source::new(&problem.file)));
                Self::Done(
                    scope,
                    Outcome { findings: vec![Finding::Problem(problem)], opened: false, objects: 0 },
                )
            }
        }
    }

    fn is_ready(&self) -> bool {
        matches!(self, Self::Waiting(_, task) if !matches!(task, Task::EnterOnce(_)))
    }
}

impl<T> Queue<'_, T> {
    fn help(&self) {
        let _stop = StopOnExit(self);
        let mut state = lock(&self.state);
        while !self.run.is_stopped() {
            state = self.work_or_wait(state);
        }
    }

    fn work_or_wait<'a>(&'a self, mut state: Guard<'a, T>) -> Guard<'a, T> {
        let ticket = state.next_ticket;
        let ready = state.slots.iter_mut().take(self.window).find(|slot| slot.is_ready());
        let Some(Slot::Waiting(scope, task)) =
            ready.map(|slot| std::mem::replace(slot, Slot::Running(ticket)))
        else {
            state.sleepers += 1;
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.sleepers -= 1;
            return state;
        };
        state.next_ticket += 1;
        drop(state);
        let (outcome, rest) = walk::perform(self.run, &scope, task, self.extract);
        let mut state = lock(&self.state);
        if let Some(at) =
            state.slots.iter().position(|slot| matches!(slot, Slot::Running(it) if *it == ticket))
        {
            for (offset, task) in rest.into_iter().enumerate() {
                state.slots.insert(at + 1 + offset, Slot::Waiting(Arc::clone(&scope), task));
            }
            state.slots[at] = Slot::Done(scope, outcome);
        }
        self.wake(&state);
        state
    }

    fn wake(&self, state: &State<T>) {
        if state.sleepers > 0 {
            self.changed.notify_all();
        }
    }
}

/// Stops all threads when one leaves, also by a panic, so that none waits for it forever.
struct StopOnExit<'a, T>(&'a Queue<'a, T>);

impl<T> Drop for StopOnExit<'_, T> {
    fn drop(&mut self) {
        self.0.run.stopped.store(true, Relaxed);
        self.0.wake(&lock(&self.0.state));
    }
}
