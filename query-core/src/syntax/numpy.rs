//! NumPy prints its values as calls, such as `np.float32(0.1)`, and people paste those into filters.

use super::error::{FilterError, Place};
use crate::Value;

/// Calls that give their argument back, as far as a filter can tell.
const WRAPPERS: [&str; 7] = [
    "array",
    "asarray",
    "str_",
    "bytes_",
    "string_",
    "datetime64",
    "dtype",
];

/// The value of `np.FUNCTION(argument)`. A call that would compute something is refused.
pub(super) fn call(
    function: &str,
    argument: Value<'static>,
    place: Place,
) -> Result<Value<'static>, FilterError> {
    let is_text_type = matches!(function, "str_" | "bytes_" | "string_");
    let result = match function
        .trim_end_matches(|character: char| character.is_ascii_digit() || character == '_')
    {
        _ if is_text_type && argument.as_text().is_none() => None,
        _ if WRAPPERS.contains(&function) => Some(argument),
        "float" | "double" | "single" | "half" | "longdouble" => float(argument),
        "int" | "uint" | "intp" | "uintp" | "intc" | "uintc" | "long" | "ulong" | "longlong"
        | "ulonglong" | "short" | "ushort" | "byte" | "ubyte" => Some(argument).filter(is_whole),
        "bool" => Some(argument).filter(|truth| matches!(truth.as_int(), Some(0 | 1))),
        _ => None,
    };
    let refusal = || format!("h5q does not compute np.{function}(...); write its result instead");
    result.ok_or_else(|| FilterError::new(refusal(), place))
}

fn float(argument: Value<'static>) -> Option<Value<'static>> {
    match argument {
        Value::Text(digits) => digits.trim().parse::<f64>().ok().map(Value::from),
        other => Some(other),
    }
}

fn is_whole(argument: &Value<'_>) -> bool {
    !argument
        .any_element(&mut |element| element.as_f64().is_none_or(|number| number.fract() != 0.0))
}
