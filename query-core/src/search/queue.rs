//! Tasks and their results, kept in search order while threads work ahead.
//!
//! A finished task is replaced, in place, by its results and the tasks that it left. Threads take the
//! earliest waiting task, and only within a window at the head, which bounds open files and memory.

use std::collections::VecDeque;
use std::iter::Peekable;
use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::deliver::Delivery;
use super::task::{Finding, Job, Outcome, Task};
use super::walk::{self, Performed};
use crate::Problem;
use crate::backend::Source;
use crate::session::{Scope, lock};

/// Filters and datatypes nest, and the code that follows them recurses.
const WORKER_STACK_BYTES: usize = 8 << 20;

enum Slot<T> {
    Waiting(Arc<Scope>, Task<T>),
    /// The task is with the thread that holds this ticket.
    Running(u64),
    Done(Arc<Scope>, Outcome<T>),
}

struct State<T> {
    slots: VecDeque<Slot<T>>,
    next_ticket: u64,
    sleeping_threads: usize,
}

type Locked<'a, T> = MutexGuard<'a, State<T>>;

struct Queue<'a, T> {
    job: &'a Job<'a, T>,
    /// How many slots from the head may be worked on.
    window: usize,
    state: Mutex<State<T>>,
    changed: Condvar,
}

/// Runs the search to its end. The calling thread delivers results, and works in between.
pub(super) fn drain<T: Send>(
    job: &Job<'_, T>,
    sources: &mut dyn Iterator<Item = Result<Source, Problem>>,
    delivery: &mut Delivery<'_, T>,
) {
    let threads = job.run.settings.thread_count();
    let queue = Queue::new(job, 16 + 8 * threads);
    let mut sources = sources.fuse().peekable();
    let mut threads_to_spawn = threads - 1;
    thread::scope(|workers| {
        let _stop = StopOnExit(&queue);
        let mut state = lock(&queue.state);
        while !job.run.is_stopped() {
            state = queue.refill(state, &mut sources);
            // A small file is done before a thread could start, so workers come only when work waits.
            if threads_to_spawn > 0 && state.has_spare_work() {
                threads_to_spawn = if queue.spawn_worker(workers) {
                    threads_to_spawn - 1
                } else {
                    0
                };
                continue;
            }
            match queue.advance_head(state, delivery) {
                ControlFlow::Continue(relocked) => state = relocked,
                ControlFlow::Break(()) => return,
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
                Self::Done(scope, Outcome::new(vec![Finding::Problem(problem)]))
            }
        }
    }

    fn is_ready(&self) -> bool {
        matches!(self, Self::Waiting(_, task) if !matches!(task, Task::EnterOnce(_)))
    }
}

impl<T> State<T> {
    /// Whether more tasks wait than the calling thread can start.
    fn has_spare_work(&self) -> bool {
        self.slots
            .iter()
            .filter(|slot| matches!(slot, Slot::Waiting(..)))
            .nth(1)
            .is_some()
    }

    /// Puts what a task has produced in the place that its ticket holds.
    fn complete(
        &mut self,
        ticket: u64,
        scope: Arc<Scope>,
        Performed { outcome, rest }: Performed<T>,
    ) {
        let holds_ticket = |slot: &Slot<T>| matches!(slot, Slot::Running(held) if *held == ticket);
        let Some(place) = self.slots.iter().position(holds_ticket) else {
            return;
        };
        for (offset, task) in rest.into_iter().enumerate() {
            self.slots
                .insert(place + 1 + offset, Slot::Waiting(Arc::clone(&scope), task));
        }
        self.slots[place] = Slot::Done(scope, outcome);
    }
}

impl<'a, T: Send> Queue<'a, T> {
    fn new(job: &'a Job<'a, T>, window: usize) -> Self {
        let state = State {
            slots: VecDeque::new(),
            next_ticket: 0,
            sleeping_threads: 0,
        };
        Self {
            job,
            window,
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    /// Adds more sources once half of the window is empty.
    fn refill<'s>(
        &'s self,
        state: Locked<'s, T>,
        sources: &mut Peekable<impl Iterator<Item = Result<Source, Problem>>>,
    ) -> Locked<'s, T> {
        let are_sources_used_up = sources.size_hint().1 == Some(0);
        if state.slots.len() > self.window / 2 || are_sources_used_up {
            return state;
        }
        // Listing a folder can be slow, so the workers go on meanwhile.
        drop(state);
        let more: Vec<_> = sources
            .by_ref()
            .take(self.window / 2)
            .map(Slot::for_source)
            .collect();
        // Peeking lets the size hint tell that no source is left.
        sources.peek();
        let mut state = lock(&self.state);
        state.slots.extend(more);
        self.wake(&state);
        state
    }

    /// Returns whether the system gave us another thread.
    fn spawn_worker<'s>(&'s self, workers: &'s thread::Scope<'s, '_>) -> bool {
        let work = || {
            let _stop = StopOnExit(self);
            let mut state = lock(&self.state);
            while !self.job.run.is_stopped() {
                state = self.work_or_wait(state);
            }
        };
        thread::Builder::new()
            .stack_size(WORKER_STACK_BYTES)
            .spawn_scoped(workers, work)
            .is_ok()
    }

    /// Delivers or settles the first slot, or works while that is unfinished. Breaks when the search is over.
    fn advance_head<'s>(
        &'s self,
        mut state: Locked<'s, T>,
        delivery: &mut Delivery<'_, T>,
    ) -> ControlFlow<(), Locked<'s, T>> {
        match state.slots.pop_front() {
            None => {
                drop(state);
                _ = delivery.end_source();
                return ControlFlow::Break(());
            }
            Some(Slot::Done(scope, outcome)) => {
                self.wake(&state);
                drop(state);
                delivery.deliver(&scope, outcome)?;
                state = lock(&self.state);
            }
            Some(Slot::Waiting(scope, Task::EnterOnce(level))) => {
                if scope.enter(level.group.location().identity(), level.levels_below) {
                    state
                        .slots
                        .push_front(Slot::Waiting(scope, Task::Enter(level)));
                }
            }
            Some(unfinished) => {
                state.slots.push_front(unfinished);
                state = self.work_or_wait(state);
            }
        }
        ControlFlow::Continue(state)
    }

    /// Performs the earliest ready task in the window, or sleeps until the queue changes.
    fn work_or_wait<'s>(&'s self, mut state: Locked<'s, T>) -> Locked<'s, T> {
        let ticket = state.next_ticket;
        let ready = state
            .slots
            .iter_mut()
            .take(self.window)
            .find(|slot| slot.is_ready());
        let claimed = ready.map(|slot| std::mem::replace(slot, Slot::Running(ticket)));
        let Some(Slot::Waiting(scope, task)) = claimed else {
            return self.sleep(state);
        };
        state.next_ticket += 1;
        drop(state);
        let performed = walk::perform(self.job, &scope, task);
        let mut state = lock(&self.state);
        state.complete(ticket, scope, performed);
        self.wake(&state);
        state
    }

    fn sleep<'s>(&'s self, mut state: Locked<'s, T>) -> Locked<'s, T> {
        state.sleeping_threads += 1;
        state = self
            .changed
            .wait(state)
            .unwrap_or_else(PoisonError::into_inner);
        state.sleeping_threads -= 1;
        state
    }

    fn wake(&self, state: &State<T>) {
        if state.sleeping_threads > 0 {
            self.changed.notify_all();
        }
    }
}

/// Stops all threads when one leaves, also by a panic, so that none waits for it forever.
struct StopOnExit<'a, T: Send>(&'a Queue<'a, T>);

impl<T: Send> Drop for StopOnExit<'_, T> {
    fn drop(&mut self) {
        let Self(queue) = self;
        queue.job.run.stop();
        queue.wake(&lock(&queue.state));
    }
}
