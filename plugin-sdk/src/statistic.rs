//! What the author of a statistic implements.

use std::collections::HashMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use crate::abi::{RawObject, RawValue, Reply, request, scan, status};
use crate::{Block, DatasetExample, Object, Result, ResultUnit, Value, panics};

/// A `$name` key that sums up a dataset's numbers. It stands wherever `$mean` does, `$name.member` included.
///
/// ```
/// use h5q_plugin_sdk::{DatasetExample, Object, Result, ResultUnit, Series, Statistic, Value, export_plugin};
///
/// struct Last;
///
/// impl Statistic for Last {
///     const NAME: &str = "$last";
///     const SUMMARY: &str = "the last number that is not missing";
///     const UNIT: ResultUnit = ResultUnit::Same;
///     const EXAMPLES: &[DatasetExample] = &[DatasetExample::gives(r#"{"$value": [3, 5, null]}"#, "5")];
///
///     fn bind() -> Result<Self> {
///         Ok(Self)
///     }
///
///     fn measure(&self, series: &Series, _: &Object) -> Result<Option<Value<'static>>> {
///         let mut last = None;
///         series.for_each_block(|block| last = block.valid_floats().pop().or(last))?;
///         Ok(last.map(Value::Float))
///     }
/// }
///
/// export_plugin!("ends", [], statistics: [Last]);
///
/// fn main() {
///     h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
/// }
/// ```
pub trait Statistic: Sized + Send + Sync + 'static {
    /// The name: `$`, then letters, digits or `_`.
    const NAME: &'static str;

    /// What it gives, in one line.
    const SUMMARY: &'static str;

    /// Shown by `h5q operators`, and run by [`check_examples`](crate::check_examples).
    const EXAMPLES: &'static [DatasetExample] = &[];

    /// The unit of the result, with which `$quantity`, `to` and `date` read it.
    const UNIT: ResultUnit = ResultUnit::None;

    /// Whether to take the place of another plugin's statistic of this name. Otherwise that one stays.
    const REPLACES: bool = false;

    /// Whether any other statistic of this name takes its place, without a warning.
    const GIVES_WAY: bool = false;

    /// Whether the numbers always come as physical amounts. Otherwise they are those that `$mean` would get.
    const PHYSICAL: bool = false;

    /// Gets ready, before any file is opened. This is where to read the [`Settings`](crate::Settings).
    ///
    /// # Errors
    ///
    /// If the statistic cannot run. h5q refuses the key and shows the message.
    fn bind() -> Result<Self>;

    /// The result for one dataset of numbers, or `None` if it has none. Called from many threads.
    ///
    /// # Errors
    ///
    /// Passes on the errors of reading `series`. An error or a panic is reported with the dataset's name, and makes
    /// h5q exit with status 2.
    fn measure(&self, series: &Series<'_>, dataset: &Object<'_>) -> Result<Option<Value<'static>>>;
}

/// The order in which [`Series::scan`] merges its results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Chunk by chunk, which is the quickest. It is the same for any number of threads.
    Stored,
    /// Row-major order.
    RowMajor,
}

/// The numbers of a dataset of any size, or of one member of its elements. Each call is one more pass over them.
///
/// The blocks of one dataset nearly always have one type. Those of a MATLAB cell array, for one, need not.
pub struct Series<'a>(pub(crate) &'a RawObject<'a>);

impl Series<'_> {
    /// Visits all numbers in row-major order, on this thread.
    ///
    /// # Errors
    ///
    /// If a block cannot be read. h5q then reports that, whatever the statistic returns.
    pub fn for_each_block(&self, mut visit: impl FnMut(&Block<'_>)) -> Result<()> {
        let receive = |raw: &RawValue<'_>| {
            raw.as_block()
                .and_then(Block::from_raw)
                .map(|block| visit(&block))
                .is_some()
        };
        outcome(Reply::with_raw(receive, |reply| {
            self.request(scan::SEQUENTIAL, reply)
        }))
    }

    /// Runs `work` on each block, on all cores, and hands the results to `merge` one at a time, in `order`.
    ///
    /// `work` also gets how often its block occurs in a row. That is 1, except in a part of the dataset that was never
    /// written, where one element can stand for billions.
    ///
    /// # Errors
    ///
    /// As for [`for_each_block`](Self::for_each_block), and if `work` or `merge` panics.
    pub fn scan<T: Send>(
        &self,
        order: Order,
        work: impl Fn(&Block<'_>, u64) -> T + Sync,
        merge: impl FnMut(T) + Send,
    ) -> Result<()> {
        // A result cannot cross the ABI, so it waits here until the host names its block's ticket.
        let waiting = Mutex::new(HashMap::new());
        let waiting = || waiting.lock().unwrap_or_else(PoisonError::into_inner);
        let merge = Mutex::new(merge);
        let handle = |raw: &RawValue<'_>| match raw.as_block() {
            Some(raw) => {
                let result = work(&Block::from_raw(raw)?, raw.repeats);
                waiting().insert(i128::from(raw.ticket), result);
                Some(())
            }
            None => {
                let Value::Int(ticket) = raw.to_value() else {
                    return None;
                };
                let result = waiting().remove(&ticket)?;
                merge.lock().ok().map(|mut merge| merge(result))
            }
        };
        let first_panic = OnceLock::new();
        let receive = |raw: &RawValue<'_>| {
            let outcome = panics::catch(|| handle(raw));
            outcome.map_err(|message| first_panic.set(message)) == Ok(Some(()))
        };
        let mode = match order {
            Order::Stored => scan::STORED,
            Order::RowMajor => scan::ROW_MAJOR,
        };
        let status = self.request(mode, Reply::shared(&receive));
        first_panic
            .into_inner()
            .map_or(outcome(status), |message| Err(message.into()))
    }

    fn request(&self, mode: u32, reply: Reply<'_>) -> u32 {
        self.0
            .request(request::SCAN, &Value::Int(mode.into()), reply)
    }
}

fn outcome(status: u32) -> Result<()> {
    match status {
        status::YES => Ok(()),
        _ => Err("the dataset's numbers cannot be read".into()),
    }
}
