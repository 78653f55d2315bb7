//! Reading one dataset on all cores. Each thread opens it again, and takes its batches from the chunk to the result.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::dataset::Values;
use super::tasks::{Batch, Order, Task, Unwritten, tasks};
use crate::array::Slab;
use crate::{Fault, Problem, Subject};

/// The megabytes of stored elements that may be in flight. An ordered scan's results, such as CSV, are often larger.
const BUDGET: u64 = 128;
const ORDERED_BUDGET: u64 = 32;

/// What one task has given, up to its first error.
struct Performed<T, E> {
    results: Vec<T>,
    outcome: Result<(), E>,
    problems: Vec<Problem>,
}

impl<'a> Values<'a> {
    /// Reads a slab, applies `work` to each batch on any thread, and hands the results to `consume` on this one.
    ///
    /// `work` also gets the dataset as its own thread has opened it. The batches, and the order of the results, are
    /// the same for any number of threads.
    ///
    /// # Errors
    ///
    /// Stops at the first error of reading, of `work` or of `consume`, and when the search is cancelled.
    pub fn scan<T: Send, E: From<Fault> + Send>(
        &self,
        slab: &Slab,
        order: Order,
        unwritten: Unwritten,
        work: impl Fn(Batch, &Subject<'_>) -> Result<T, E> + Sync,
        mut consume: impl FnMut(T) -> Result<(), E>,
    ) -> Result<(), E> {
        let session = self.subject.session;
        let is_abandoned = AtomicBool::new(false);
        let perform = |values: &Values<'_>, task: Task| {
            let mut results = Vec::new();
            let read_all = || {
                let mut batches = values
                    .batches_of(task)
                    .take_while(|_| !is_abandoned.load(Relaxed));
                batches.try_for_each(|batch| {
                    work(batch?, &values.subject).map(|result| results.push(result))
                })
            };
            let (outcome, problems) = values.subject.session.capture(read_all);
            Performed {
                results,
                outcome,
                problems,
            }
        };
        let (handle, opening, shape) = (self.subject.handle(), &self.opening, self.shape());
        self.data.will_read(slab);
        session
            .pool(if order == Order::Stored {
                BUDGET
            } else {
                ORDERED_BUDGET
            })
            .map_in_order(
                &mut tasks(&*self.data, slab, order, unwritten).map(|task| {
                    let weight = task.weight(&*self.data);
                    (task, weight)
                }),
                &mut |task| perform(self, task),
                &|serve| {
                    handle.on_this_thread(|subject| {
                        // A file that is being written can have grown since the scan began.
                        if let Some(values) = opening
                            .open(subject)
                            .filter(|values| values.shape() == shape)
                        {
                            values.data.will_read(slab);
                            serve(&mut |task| perform(&values, task));
                        }
                    });
                },
                &mut |Performed {
                          results,
                          outcome,
                          problems,
                      }| {
                    problems
                        .into_iter()
                        .for_each(|problem| session.report_problem(problem));
                    let consumed = results.into_iter().try_for_each(&mut consume).and(outcome);
                    consumed.inspect_err(|_| is_abandoned.store(true, Relaxed))
                },
            )
    }

    /// Whether `test` holds for some batch of a slab. Reading stops at the first.
    pub(crate) fn any_batch(
        &self,
        slab: &Slab,
        test: impl Fn(Batch, &Subject<'_>) -> Result<bool, Fault> + Sync,
    ) -> Result<bool, Fault> {
        enum Stop {
            Found,
            Failed(Fault),
        }
        impl From<Fault> for Stop {
            fn from(fault: Fault) -> Self {
                Self::Failed(fault)
            }
        }
        let stop_if_found = |batch, subject: &Subject<'_>| {
            if test(batch, subject)? {
                Err(Stop::Found)
            } else {
                Ok(())
            }
        };
        match self.scan(slab, Order::Stored, Unwritten::Once, stop_if_found, Ok) {
            Ok(()) => Ok(false),
            Err(Stop::Found) => Ok(true),
            Err(Stop::Failed(fault)) => Err(fault),
        }
    }

    /// The batches of a slab in row-major order, read on this thread as they are asked for.
    pub fn batches(
        &self,
        slab: &Slab,
        unwritten: Unwritten,
    ) -> impl Iterator<Item = Result<Batch, Fault>> + use<'_, 'a> {
        self.data.will_read(slab);
        tasks(&*self.data, slab, Order::RowMajor, unwritten).flat_map(|task| self.batches_of(task))
    }

    fn batches_of(&self, task: Task) -> impl Iterator<Item = Result<Batch, Fault>> + use<'_, 'a> {
        task.batches(&*self.data).map(|batch| {
            self.report_warnings();
            self.subject.session.check_running()?;
            batch.map(|batch| Batch {
                block: self.presented(batch.block),
                ..batch
            })
        })
    }
}
