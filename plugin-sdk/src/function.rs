//! What the author of a function implements.

use crate::{Object, Result, Target, Value};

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
}

/// An argument, an object and the expected result.
///
/// The argument is as it stands in the brackets, and empty if there are none. The object and the result are JSON,
/// as in an [`Example`](crate::Example), and the function is applied to the object's first member.
#[derive(Clone, Copy, Debug)]
pub struct FunctionExample {
    pub(crate) argument: &'static str,
    pub(crate) object: &'static str,
    pub(crate) result: Option<&'static str>,
}

impl FunctionExample {
    /// With this argument, this object has this result.
    pub const fn gives(argument: &'static str, object: &'static str, result: &'static str) -> Self {
        Self {
            argument,
            object,
            result: Some(result),
        }
    }

    /// With this argument, this object has no result.
    pub const fn gives_nothing(argument: &'static str, object: &'static str) -> Self {
        Self {
            argument,
            object,
            result: None,
        }
    }
}
