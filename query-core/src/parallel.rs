//! An ordered, bounded, parallel map: how one large dataset or table gets all cores, with the same result for any number.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

/// Threads get a large stack, since queries and datatypes nest, and the code that follows them recurses.
pub(crate) const STACK_BYTES: usize = 8 << 20;

/// This many tasks for each thread may be queued, running or waiting for their turn to be consumed.
const TASKS_PER_THREAD: usize = 4;

/// A panic on another thread ends the search anyway, so a poisoned lock needs no handling of its own.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Counts the threads of a search that are reading values. A dataset gets helpers only while there are cores to spare.
#[derive(Default)]
pub(crate) struct BusyThreads(AtomicUsize);

struct Busy<'a>(&'a BusyThreads);

impl BusyThreads {
    fn count(&self) -> usize {
        self.0.load(Relaxed)
    }

    fn enter(&self) -> Busy<'_> {
        self.0.fetch_add(1, Relaxed);
        Busy(self)
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

/// A worker's loop. `serve(perform)` takes tasks from the queue and calls `perform` on each, until there are no more.
pub(crate) type Serve<'a, K, T> = dyn FnMut(&mut dyn FnMut(K) -> T) + 'a;

/// The limits of one parallel map.
pub(crate) struct Pool<'a> {
    pub(crate) busy: &'a BusyThreads,
    /// The most threads, the calling one included.
    pub(crate) threads: usize,
    /// The most that the tasks in flight may weigh together. Two are always allowed.
    pub(crate) budget: u64,
}

struct State<K, T> {
    waiting: VecDeque<(u64, K)>,
    done: BTreeMap<u64, T>,
    helpers: usize,
    is_over: bool,
}

struct Queue<K, T> {
    state: Mutex<State<K, T>>,
    has_task: Condvar,
    has_result: Condvar,
}

impl Pool<'_> {
    /// Performs tasks, each of which comes with its weight, and consumes their results in order on this thread.
    ///
    /// This thread performs tasks with `perform`. A helper thread runs `help`, which opens what it needs and then serves.
    pub(crate) fn map_in_order<K: Send, T: Send, E>(
        &self,
        tasks: &mut dyn Iterator<Item = (K, u64)>,
        perform: &mut dyn FnMut(K) -> T,
        help: &(dyn Fn(&mut Serve<'_, K, T>) + Sync),
        consume: &mut dyn FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let _busy = self.busy.enter();
        let first_two: Vec<_> = tasks.take(2).collect();
        let is_serial = first_two.len() < 2 || self.threads < 2;
        let mut tasks = first_two.into_iter().chain(tasks).fuse();
        if is_serial {
            return tasks.try_for_each(|(task, _)| consume(perform(task)));
        }
        let queue = Queue {
            state: Mutex::new(State {
                waiting: VecDeque::new(),
                done: BTreeMap::new(),
                helpers: 0,
                is_over: false,
            }),
            has_task: Condvar::new(),
            has_result: Condvar::new(),
        };
        thread::scope(|scope| {
            let _end = EndOnDrop(&queue);
            // A helper that cannot open the dataset leaves at once, so the number of starts is limited.
            let mut starts_left = 4 * self.threads;
            let mut weights = VecDeque::new();
            let mut next_result = 0;
            loop {
                while self.has_room(&weights)
                    && let Some((task, weight)) = tasks.next()
                {
                    lock(&queue.state)
                        .waiting
                        .push_back((next_result + weights.len() as u64, task));
                    weights.push_back(weight);
                    queue.has_task.notify_one();
                }
                if weights.is_empty() {
                    return Ok(());
                }
                while starts_left > 0 && self.busy.count() < self.threads && queue.needs_helper() {
                    starts_left -= 1;
                    self.start_helper(scope, &queue, help);
                }
                if let Some(result) = queue.result_or_work(next_result, perform) {
                    weights.pop_front();
                    next_result += 1;
                    consume(result)?;
                } else if lock(&queue.state).is_over {
                    // A helper has panicked, and the scope passes that on.
                    return Ok(());
                }
            }
        })
    }

    fn has_room(&self, weights: &VecDeque<u64>) -> bool {
        weights.len() < 2
            || weights.len() < TASKS_PER_THREAD * self.threads
                && weights.iter().sum::<u64>() < self.budget
    }

    fn start_helper<'s, K: Send, T: Send>(
        &'s self,
        scope: &'s thread::Scope<'s, '_>,
        queue: &'s Queue<K, T>,
        help: &'s (dyn Fn(&mut Serve<'_, K, T>) + Sync),
    ) {
        let busy = self.busy.enter();
        let helpers = lock(&queue.state).helpers;
        let life = move || {
            let _busy = busy;
            let end_on_panic = EndOnDrop(queue);
            lock(&queue.state).helpers += 1;
            queue.has_result.notify_one();
            help(&mut |perform| queue.serve(perform, || self.busy.count() <= self.threads));
            lock(&queue.state).helpers -= 1;
            std::mem::forget(end_on_panic);
        };
        let has_started = thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, life)
            .is_ok();
        if has_started && helpers == 0 {
            // A new thread often queues behind its parent for milliseconds, while a thread that wakes gets an idle core.
            // So the parent sleeps briefly, which lets the first helper start.
            let patience = std::time::Duration::from_millis(1);
            drop(
                queue
                    .has_result
                    .wait_timeout_while(lock(&queue.state), patience, |state| state.helpers == 0),
            );
        }
    }
}

impl<K, T> Queue<K, T> {
    fn needs_helper(&self) -> bool {
        let state = lock(&self.state);
        state.waiting.len() > state.helpers + 1
    }

    /// The result with this number if it is there. Otherwise this performs one task, or waits for a helper.
    fn result_or_work(&self, number: u64, perform: &mut dyn FnMut(K) -> T) -> Option<T> {
        let mut state = lock(&self.state);
        if let Some(result) = state.done.remove(&number) {
            return Some(result);
        }
        if let Some((own, task)) = state.waiting.pop_front() {
            drop(state);
            let result = perform(task);
            lock(&self.state).done.insert(own, result);
        } else if !state.is_over {
            drop(self.has_result.wait(state));
        }
        None
    }

    fn serve(&self, perform: &mut dyn FnMut(K) -> T, has_core: impl Fn() -> bool) {
        let mut state = lock(&self.state);
        while !state.is_over && has_core() {
            let Some((number, task)) = state.waiting.pop_front() else {
                state = self
                    .has_task
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(state);
            let result = perform(task);
            state = lock(&self.state);
            state.done.insert(number, result);
            self.has_result.notify_one();
        }
    }
}

/// Ends the map for all threads, so that none waits for one that has left.
struct EndOnDrop<'a, K, T>(&'a Queue<K, T>);

impl<K, T> Drop for EndOnDrop<'_, K, T> {
    fn drop(&mut self) {
        lock(&self.0.state).is_over = true;
        self.0.has_task.notify_all();
        self.0.has_result.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn squares(threads: usize, helpers_serve: bool, stop_at: u64) -> (Vec<u64>, Result<(), u64>) {
        let pool = Pool {
            busy: &BusyThreads::default(),
            threads,
            budget: 10,
        };
        let mut results = Vec::new();
        let outcome = pool.map_in_order(
            &mut (0..500).map(|task| (task, task % 7)),
            &mut |task| task * task,
            &|serve| {
                if helpers_serve {
                    serve(&mut |task| task * task);
                }
            },
            &mut |square| {
                if square >= stop_at {
                    Err(square)
                } else {
                    results.push(square);
                    Ok(())
                }
            },
        );
        (results, outcome)
    }

    #[test]
    fn results_come_in_order_for_any_number_of_threads() {
        let all: Vec<u64> = (0..500).map(|task| task * task).collect();
        for (threads, helpers_serve) in [(1, true), (2, true), (9, true), (4, false)] {
            assert_eq!(
                squares(threads, helpers_serve, u64::MAX),
                (all.clone(), Ok(()))
            );
            assert_eq!(
                squares(threads, helpers_serve, 50),
                (all[..8].to_vec(), Err(64))
            );
        }
    }
}
