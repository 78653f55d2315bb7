//! The threads of a search. The calling thread delivers results, and workers are started when tasks are waiting.
//!
//! At first there is one thread for each core, and the delivering thread performs tasks too. Once the backend reports slow
//! storage, many more workers start, so that their waits overlap. The delivering thread then performs no tasks, since the
//! whole output would stall while it waited for a server.

use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::deliver::Delivery;
use super::slots::{Claim, Slot, Slots};
use super::task::{Job, Task};
use super::walk;
use crate::Problem;
use crate::backend::Source;
use crate::parallel::{STACK_BYTES, lock};

/// The size of the window: how many tasks at the head of the queue may run before the first is delivered.
const BASE_SLOTS: usize = 16;
const SLOTS_PER_CORE: usize = 8;
const SLOTS_PER_WAITER: usize = 3;

struct State<T> {
    slots: Slots<T>,
    is_overlapping_waits: bool,
    workers: usize,
    most_workers: usize,
    /// The workers that are not performing a task.
    idle_workers: usize,
    has_worker_started: bool,
    is_deliverer_asleep: bool,
}

impl<T> State<T> {
    fn does_deliverer_work(&self) -> bool {
        !self.is_overlapping_waits || self.workers == 0
    }

    /// A small file is done before a thread could start, so workers come only when tasks wait for one.
    fn wants_worker(&self) -> bool {
        let free_threads = self.idle_workers + usize::from(!self.is_overlapping_waits);
        self.workers < self.most_workers && self.slots.has_more_ready_than(free_threads)
    }

    fn needs_delivery(&self) -> bool {
        self.slots.list.front().is_some_and(Slot::needs_delivery)
    }
}

type Locked<'a, T> = MutexGuard<'a, State<T>>;
type Sources<'a> = dyn Iterator<Item = Result<Source, Problem>> + 'a;

struct Queue<'a, T> {
    job: &'a Job<'a, T>,
    state: Mutex<State<T>>,
    wakes_worker: Condvar,
    wakes_deliverer: Condvar,
}

/// Runs the search to its end. The calling thread delivers the results.
pub(super) fn drain<T: Send>(
    job: &Job<'_, T>,
    sources: &mut Sources<'_>,
    delivery: &mut Delivery<'_, T>,
) {
    let queue = Queue::new(job);
    let mut sources = Some(sources);
    let _watching = job.run.watch();
    thread::scope(|workers| {
        let _stop = StopOnExit(&queue);
        let mut state = lock(&queue.state);
        while !job.run.is_stopped() {
            queue.add_workers_if_waiting(&mut state);
            if state.wants_worker() {
                queue.spawn_worker(&mut state, workers);
                state = queue.let_first_worker_start(state);
            } else if sources.is_some() && queue.wants_sources(&state) {
                state = queue.refill(state, &mut sources);
            } else {
                match queue.advance_head(state, delivery) {
                    ControlFlow::Continue(relocked) => state = relocked,
                    ControlFlow::Break(()) => return,
                }
            }
        }
    });
}

impl<'a, T: Send> Queue<'a, T> {
    fn new(job: &'a Job<'a, T>) -> Self {
        let threads = job.run.settings.thread_count();
        let state = State {
            slots: Slots::new(BASE_SLOTS + SLOTS_PER_CORE * threads),
            is_overlapping_waits: false,
            workers: 0,
            most_workers: threads - 1,
            idle_workers: 0,
            has_worker_started: false,
            is_deliverer_asleep: false,
        };
        Self {
            job,
            state: Mutex::new(state),
            wakes_worker: Condvar::new(),
            wakes_deliverer: Condvar::new(),
        }
    }

    fn add_workers_if_waiting(&self, state: &mut State<T>) {
        let run = self.job.run;
        let most_workers = run.settings.threads_when_waiting.saturating_sub(1);
        if !state.is_overlapping_waits
            && most_workers > state.most_workers
            && run.backend.is_waiting()
        {
            state.slots.window += SLOTS_PER_WAITER * (most_workers - state.most_workers);
            state.most_workers = most_workers;
            state.is_overlapping_waits = true;
        }
    }

    fn wants_sources(&self, state: &State<T>) -> bool {
        let filled = state.slots.list.len();
        if self.job.run.backend.is_waiting() {
            // Listing the next source can take long, so finished results are delivered first.
            let can_others_work = !state.does_deliverer_work() || state.most_workers > 0;
            let is_wanted = filled == 0 || can_others_work && filled < state.slots.window;
            is_wanted && !state.needs_delivery()
        } else {
            filled <= state.slots.window / 2
        }
    }

    /// Adds half a window of sources, or one if each has to be waited for. Used-up sources become `None`.
    fn refill<'s>(
        &'s self,
        state: Locked<'s, T>,
        sources: &mut Option<&mut Sources<'_>>,
    ) -> Locked<'s, T> {
        let most = state.slots.window / 2;
        // Listing a folder can be slow, so the workers go on meanwhile.
        drop(state);
        let mut more = Vec::new();
        while more.len() < most && (more.is_empty() || !self.job.run.backend.is_waiting()) {
            let Some(source) = sources.as_mut().and_then(Iterator::next) else {
                *sources = None;
                break;
            };
            more.push(Slot::for_source(source));
        }
        let mut state = lock(&self.state);
        state.slots.list.extend(more);
        self.wake_worker(&state);
        state
    }

    fn spawn_worker<'s>(&'s self, state: &mut State<T>, workers: &'s thread::Scope<'s, '_>) {
        let spawned = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(workers, || self.work());
        if spawned.is_ok() {
            state.workers += 1;
            state.idle_workers += 1;
        } else {
            state.most_workers = state.workers;
        }
    }

    /// A new thread often queues behind its parent for milliseconds, while a thread that wakes gets an idle core.
    fn let_first_worker_start<'s>(&'s self, state: Locked<'s, T>) -> Locked<'s, T> {
        let is_starting = |state: &mut State<T>| state.workers == 1 && !state.has_worker_started;
        let started = self.wakes_deliverer.wait_while(state, is_starting);
        started.unwrap_or_else(PoisonError::into_inner)
    }

    /// A worker's loop: it performs tasks until the search stops.
    fn work(&self) {
        let _watching = self.job.run.watch();
        let _stop = StopOnExit(self);
        let mut state = lock(&self.state);
        if !std::mem::replace(&mut state.has_worker_started, true) {
            self.wakes_deliverer.notify_one();
        }
        while !self.job.run.is_stopped() {
            let Some(claim) = state.slots.claim() else {
                state = wait(&self.wakes_worker, state);
                continue;
            };
            state.idle_workers -= 1;
            state = self.perform(state, claim);
            state.idle_workers += 1;
            if state.is_deliverer_asleep && self.has_news_for_deliverer(&state) {
                self.wakes_deliverer.notify_one();
            }
        }
    }

    fn has_news_for_deliverer(&self, state: &State<T>) -> bool {
        state.does_deliverer_work() || state.needs_delivery() || state.wants_worker()
    }

    /// Delivers the first slot's results, or decides whether to enter its group. While that slot is unfinished, this
    /// performs a task or sleeps. It breaks when the search is over.
    fn advance_head<'s>(
        &'s self,
        mut state: Locked<'s, T>,
        delivery: &mut Delivery<'_, T>,
    ) -> ControlFlow<(), Locked<'s, T>> {
        match state.slots.list.pop_front() {
            None => {
                drop(state);
                _ = delivery.end_source();
                return ControlFlow::Break(());
            }
            Some(Slot::Done(scope, outcome)) => {
                self.wake_worker(&state);
                drop(state);
                delivery.deliver(&scope, outcome)?;
                state = lock(&self.state);
            }
            Some(Slot::Waiting(scope, Task::EnterOnce(level))) => {
                if scope.enter(level.group.location().identity(), level.levels_below) {
                    let entering = Slot::Waiting(scope, Task::Enter(level));
                    state.slots.list.push_front(entering);
                }
            }
            Some(unfinished) => {
                state.slots.list.push_front(unfinished);
                state = self.work_or_sleep(state);
            }
        }
        ControlFlow::Continue(state)
    }

    /// What the delivering thread does while it has nothing to deliver.
    fn work_or_sleep<'s>(&'s self, mut state: Locked<'s, T>) -> Locked<'s, T> {
        if state.does_deliverer_work()
            && let Some(claim) = state.slots.claim()
        {
            return self.perform(state, claim);
        }
        self.wake_worker(&state);
        state.is_deliverer_asleep = true;
        state = wait(&self.wakes_deliverer, state);
        state.is_deliverer_asleep = false;
        state
    }

    fn perform<'s>(&'s self, state: Locked<'s, T>, claim: Claim<T>) -> Locked<'s, T> {
        // Each thread that takes a task wakes the next, for as long as there are tasks.
        self.wake_worker(&state);
        drop(state);
        let performed = walk::perform(self.job, &claim.scope, claim.task);
        let mut state = lock(&self.state);
        state.slots.complete(claim.ticket, claim.scope, performed);
        state
    }

    fn wake_worker(&self, state: &State<T>) {
        if state.idle_workers > 0 && state.slots.has_more_ready_than(0) {
            self.wakes_worker.notify_one();
        }
    }
}

fn wait<'s, T>(signal: &Condvar, state: Locked<'s, T>) -> Locked<'s, T> {
    signal.wait(state).unwrap_or_else(PoisonError::into_inner)
}

/// Stops all threads when one leaves, also by a panic, so that none waits for it forever.
struct StopOnExit<'a, T: Send>(&'a Queue<'a, T>);

impl<T: Send> Drop for StopOnExit<'_, T> {
    fn drop(&mut self) {
        let Self(queue) = self;
        queue.job.run.stop();
        // Holding the lock ensures that no thread has checked the stop flag and is about to sleep through this wake-up.
        let _state = lock(&queue.state);
        queue.wakes_worker.notify_all();
        queue.wakes_deliverer.notify_all();
    }
}
