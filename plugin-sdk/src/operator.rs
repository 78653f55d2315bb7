//! What a plugin's author implements.

use crate::{Block, Example, Interval, Object, Result, Value};

/// A `$name` for filters. A value of the type is the operator with its operand bound.
pub trait Operator: Sized + Send + Sync + 'static {
    /// The name: `$`, then letters, digits or `_`.
    const NAME: &'static str;

    /// What it tests, in one line.
    const SUMMARY: &'static str;

    /// Shown by `h5q operators`, and run by [`check_examples`](crate::check_examples).
    const EXAMPLES: &'static [Example] = &[];

    /// What [`test`](Self::test) is given.
    const TARGET: Target = Target::Elements;

    /// Whether to take the place of another operator of this name. Otherwise that one stays.
    const REPLACES: bool = false;

    /// Whether any other operator of this name takes its place, without a warning.
    const GIVES_WAY: bool = false;

    /// Whether a dataset's values come as physical amounts, with the conversions of NWB, ODIM and the like applied.
    const PHYSICAL: bool = false;

    /// Checks and prepares the operand, once per query.
    ///
    /// # Errors
    ///
    /// If the operand does not fit. h5q refuses the filter and shows the message, which should say what would fit.
    fn bind(operand: &Value<'_>) -> Result<Self>;

    /// Whether the value passes. Called from many threads, and never for a key that is missing.
    ///
    /// A value of the wrong type should be `Ok(false)`.
    ///
    /// # Errors
    ///
    /// If the test cannot be made. An error or a panic is reported with the object's name, and makes h5q exit with
    /// status 2.
    fn test(&self, value: &Value<'_>, object: &Object<'_>) -> Result<bool>;

    /// Whether a number of this dataset could pass at all. If not, a numeric dataset is not read.
    ///
    /// # Errors
    ///
    /// h5q takes an error for "yes", and reads the dataset.
    fn takes_numbers_of(&self, _dataset: &Object<'_>) -> Result<bool> {
        Ok(true)
    }

    /// The numbers of this dataset that pass, if they form an interval. h5q then compares them at its own speed.
    ///
    /// It is asked once for a large dataset on each thread, and must agree with [`test`](Self::test).
    ///
    /// # Errors
    ///
    /// As for `test`.
    fn interval(&self, _dataset: &Object<'_>) -> Result<Option<Interval>> {
        Ok(None)
    }

    /// Whether each number of a block passes, in one call; `None` leaves the block to [`test`](Self::test).
    ///
    /// It is used for large datasets that have no [`interval`](Self::interval), and must agree with `test`. The
    /// answers for missing elements do not count.
    ///
    /// # Errors
    ///
    /// As for `test`.
    fn test_block(&self, _block: &Block<'_>, _dataset: &Object<'_>) -> Result<Option<Vec<bool>>> {
        Ok(None)
    }
}

/// What an operator tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A key's value or, for a list or dataset, each element until one passes.
    Elements,
    /// A key's value as a whole, lists included.
    Whole,
    /// The object. The operator stands in a key's place, and its value is null.
    Object,
}
