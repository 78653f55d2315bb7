//! The one trait behind the statistics that plugins and programs add, such as `$median`.

use std::sync::{Arc, OnceLock};

use crate::array::Slab;
use crate::block::{Block, Column, NumberType, Presentation};
use crate::values::{Batch, Order, Unwritten, Values, numbers_at};
use crate::{Context, Description, Fault, ResultUnit, Subject, Value, Width};

/// A `$name` key that sums up a dataset's numbers. It stands wherever `$mean` does.
///
/// ```
/// use h5q_core::{Context, Description, Fault, Plan, Registry, Series, Statistic, Value, memory::Tree};
///
/// struct Zeros;
///
/// impl Statistic for Zeros {
///     fn describe(&self) -> Description {
///         Description::of_statistic("$zeros", "how many of the numbers are zero")
///     }
///
///     fn measure(&self, series: &Series<'_>, _: &Context<'_>) -> Result<Option<Value<'static>>, Fault> {
///         let mut zeros = 0;
///         series.for_each_block(|block| {
///             let floats = block.into_f64().unwrap_or_default();
///             zeros += floats.iter().filter(|&&number| number == 0.0).count() as u64;
///             Ok(())
///         })?;
///         Ok(Some(zeros.into()))
///     }
/// }
///
/// let mut registry = Registry::new();
/// registry.insert_statistic(std::sync::Arc::new(Zeros));
/// let mut tree = Tree::new();
/// tree.set("/counts", "$value", Value::parse("[0, 3, 0]")?);
///
/// let key = h5q_core::BoundKey::compile("$zeros", &registry)?;
/// let counts = h5q_core::backend::Source::new("memory").at("/counts");
/// let (zeros, _) = h5q_core::Search::default().inspect(&tree, &counts, |counts| key.read(counts)?.as_int())?;
/// assert_eq!(zeros, Some(2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Statistic: Send + Sync {
    /// Its name, its summary, its examples and the unit of its result.
    fn describe(&self) -> Description;

    /// Gets ready for a query that uses it, before any file is opened.
    ///
    /// # Errors
    ///
    /// With the reason why it cannot run, which refuses the key.
    fn prepare(&self) -> Result<(), String> {
        Ok(())
    }

    /// The result for one dataset of numbers, or `None` if it has none. Called from many threads.
    ///
    /// # Errors
    ///
    /// Passes on the errors of reading `series`. Any error is reported, and a condition on the key is then unknown.
    fn measure(
        &self,
        series: &Series<'_>,
        context: &Context<'_>,
    ) -> Result<Option<Value<'static>>, Fault>;
}

/// The numbers of a dataset, or of one member of its elements. Each call reads them anew, in bounded memory.
///
/// Every block is a [`Column::Numbers`]. A missing integer is invalid, and a missing float is NaN.
pub struct Series<'a> {
    values: Values<'a>,
    member: &'a [String],
    /// How the numbers print, once a block has shown that.
    presentation: OnceLock<Presentation>,
}

impl<'a> Series<'a> {
    /// `None` if the subject is no dataset, or has no numbers there.
    fn of(subject: &Subject<'a>, member: &'a [String]) -> Result<Option<Self>, Fault> {
        let values = if member.is_empty() {
            subject.values().filter(Values::is_numeric)
        } else {
            subject.compound_values()
        };
        let Some(values) = values else {
            return Ok(None);
        };
        // All elements have one type, so the first one shows whether the member holds numbers.
        let whole = Slab::whole(values.shape());
        let has_numbers = member.is_empty()
            || whole.element_count() > 0
                && numbers_at(values.data.read_block(&whole.first_element())?, member).is_some();
        Ok(has_numbers.then(|| Self {
            values,
            member,
            presentation: OnceLock::new(),
        }))
    }

    /// Visits all numbers in row-major order, on this thread. Other threads decode ahead.
    ///
    /// # Errors
    ///
    /// Stops at the first error of reading or of `visit`.
    pub fn for_each_block(
        &self,
        visit: impl FnMut(Block) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.read(
            Order::RowMajor,
            Unwritten::Expanded,
            |block, _| Ok(block),
            visit,
        )
    }

    /// Applies `work` to each block on any thread, and hands the results to `merge` on this one, in `order`.
    ///
    /// `work` also gets how often its block occurs in a row. That is 1, except in a part that was never written.
    ///
    /// # Errors
    ///
    /// Stops at the first error of reading, of `work` or of `merge`.
    pub fn scan<T: Send>(
        &self,
        order: Order,
        work: impl Fn(Block, u64) -> Result<T, Fault> + Sync,
        merge: impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.read(order, Unwritten::Once, work, merge)
    }

    fn read<T: Send>(
        &self,
        order: Order,
        unwritten: Unwritten,
        work: impl Fn(Block, u64) -> Result<T, Fault> + Sync,
        mut merge: impl FnMut(T) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (member, presentation) = (self.member, &self.presentation);
        let work_on_numbers = |Batch { block, repeats, .. }, _: &Subject<'_>| {
            let numbers = numbers_at(block, member).filter(|numbers| !numbers.is_empty());
            let Some(numbers) = numbers.and_then(as_machine_numbers) else {
                return Ok(None);
            };
            presentation.get_or_init(|| numbers.presentation().clone());
            work(numbers, repeats).map(Some)
        };
        let whole = Slab::whole(self.values.shape());
        self.values
            .scan(&whole, order, unwritten, work_on_numbers, |result| {
                result.map_or(Ok(()), &mut merge)
            })
    }

    /// Shows a result on the numbers' own scale as `$max` would be shown.
    fn presented(&self, result: Value<'static>) -> Value<'static> {
        match (self.presentation.get(), result) {
            (Some(Presentation::Float | Presentation::SmallFloat), Value::Int(number)) => {
                let floats = self.values.subject.session.float_presentation();
                floats.integer(number).into_owned()
            }
            (Some(Presentation::Half), Value::Float(number, Width::Single))
                if Width::Half.round(number) == number =>
            {
                Value::Float(number, Width::Half)
            }
            (_, other) => other,
        }
    }
}

/// Numbers of mixed types become 64-bit floats.
fn as_machine_numbers(numbers: Block) -> Option<Block> {
    let numbers = match numbers.column() {
        Column::Values(_) => numbers.cast(NumberType::F64),
        _ => numbers,
    };
    numbers.number_type().map(|_| numbers)
}

/// A statistic, as one key uses it.
pub(crate) struct BoundStatistic {
    pub(crate) statistic: Arc<dyn Statistic>,
    pub(crate) description: Description,
    /// The steps into each element, as in `$median.x`.
    pub(crate) member: Vec<String>,
}

impl BoundStatistic {
    /// The statistic of a dataset. It is measured once for all conditions and columns. A failure is reported.
    pub(crate) fn read(&self, key: &str, subject: &Subject<'_>) -> Option<Value<'static>> {
        if self.description.is_physical && !subject.is_physical {
            return self.read(key, &subject.as_physical());
        }
        let session = subject.session;
        let (path, is_physical) = (subject.name(), subject.is_physical);
        let known = session.measured.borrow().get(path, key, is_physical);
        if let Some(known) = known {
            return known;
        }
        // A failure is not kept, since each condition has to see it in order to be unknown.
        let (result, has_read_all) =
            session.track_reads(|| subject.or_report(self.measure(key, subject)).flatten());
        if has_read_all {
            let mut measured = session.measured.borrow_mut();
            measured.insert(path, key, is_physical, result.clone());
        }
        result
    }

    fn measure(&self, key: &str, subject: &Subject<'_>) -> Result<Option<Value<'static>>, Fault> {
        let Some(series) = Series::of(subject, &self.member)? else {
            return Ok(None);
        };
        let result = self.statistic.measure(&series, &Context { key, subject })?;
        Ok(match self.description.unit {
            ResultUnit::None => result,
            _ => result.map(|result| series.presented(result)),
        })
    }
}
