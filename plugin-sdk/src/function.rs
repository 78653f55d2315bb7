//! What the author of a function implements.

use crate::{Block, FunctionExample, Object, Result, ResultUnit, Target, Value};

/// A `|name` for the end of a key. A value of the type is the function with its argument bound.
///
/// ```
/// use h5q_plugin_sdk::{Function, FunctionExample, Object, Result, Value, export_plugin};
///
/// struct Upper;
///
/// impl Function for Upper {
///     const NAME: &str = "upper";
///     const SUMMARY: &str = "the text in capitals";
///     const EXAMPLES: &[FunctionExample] = &[FunctionExample::gives("", r#"{"site": "north"}"#, r#""NORTH""#)];
///
///     fn bind(_argument: Option<&str>) -> Result<Self> {
///         Ok(Self)
///     }
///
///     fn apply(&self, value: &Value, _: &Object) -> Result<Option<Value<'static>>> {
///         Ok(value.as_text().map(|text| Value::Text(text.to_uppercase().into())))
///     }
/// }
///
/// export_plugin!("case", [], functions: [Upper]);
///
/// fn main() {
///     h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
/// }
/// ```
pub trait Function: Sized + Send + Sync + 'static {
    /// The name, without the `|`: a letter, then letters, digits or `_`.
    const NAME: &'static str;

    /// What it gives, in one line.
    const SUMMARY: &'static str;

    /// Shown by `h5q operators`, and run by [`check_examples`](crate::check_examples).
    const EXAMPLES: &'static [FunctionExample] = &[];

    /// [`Target::Elements`] turns a list into the list of its elements' results. With any other target the function gets a list as a whole.
    const TARGET: Target = Target::Elements;

    /// Whether to take the place of another function of this name. Otherwise that one stays.
    const REPLACES: bool = false;

    /// Whether any other function of this name takes its place, without a warning.
    const GIVES_WAY: bool = false;

    /// Whether a dataset's values come as physical amounts, with the conversions of NWB, ODIM and the like applied.
    const PHYSICAL: bool = false;

    /// The unit of the result, with which `$quantity`, `to` and `date` read it. Naming one implies `PHYSICAL`.
    const UNIT: ResultUnit = ResultUnit::None;

    /// Checks and prepares the text in the brackets, if there are any, once per query.
    ///
    /// # Errors
    ///
    /// If the argument does not fit. h5q refuses the key and shows the message, which should say what would fit.
    fn bind(argument: Option<&str>) -> Result<Self>;

    /// The result, or `None` for a value that the function cannot read. Called from many threads.
    ///
    /// The object is the one that holds the value, also at the end of a path.
    ///
    /// # Errors
    ///
    /// If the function fails. An error or a panic is reported with the object's name, and makes h5q exit with status 2.
    fn apply(&self, value: &Value<'_>, object: &Object<'_>) -> Result<Option<Value<'static>>>;

    /// Whether a number of this dataset could have a result at all. If not, a numeric dataset is not read.
    ///
    /// # Errors
    ///
    /// h5q takes an error for "yes", and reads the dataset.
    fn takes_numbers_of(&self, _dataset: &Object<'_>) -> Result<bool> {
        Ok(true)
    }

    /// The result for each number of a block, in one call; `None` leaves the block to [`apply`](Self::apply).
    ///
    /// It must agree with `apply`. The results for missing elements do not count.
    ///
    /// # Errors
    ///
    /// As for `apply`.
    fn apply_block(&self, _block: &Block<'_>, _dataset: &Object<'_>) -> Result<Option<Results>> {
        Ok(None)
    }
}

/// What [`Function::apply_block`] gives: one result for each element of the block.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Results {
    /// Every element has a result, and that is a 64-bit float.
    Floats(Vec<f64>),
    /// Results of any type. Null stands for none.
    Values(Vec<Value<'static>>),
}
