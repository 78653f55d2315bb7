//! What a plugin's author implements.

use crate::{Object, Result, Value};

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

/// An operand, an object and the expected result.
///
/// Both are JSON. The object's members are its attributes and, with a `$`, `$name` and `$value`.
/// The first member is the key under test.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    pub(crate) operand: &'static str,
    pub(crate) object: &'static str,
    pub(crate) matches: bool,
}

impl Example {
    /// With this operand, this object matches.
    pub const fn matches(operand: &'static str, object: &'static str) -> Self {
        Self {
            operand,
            object,
            matches: true,
        }
    }

    /// With this operand, this object does not match.
    pub const fn rejects(operand: &'static str, object: &'static str) -> Self {
        Self {
            operand,
            object,
            matches: false,
        }
    }
}
