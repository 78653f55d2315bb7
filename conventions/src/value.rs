//! Reading stored values as the lists and numbers that their writers meant.

use h5q_core::Value;

/// A list of whole numbers, such as a shape.
pub(crate) fn lengths(list: &Value<'_>) -> Option<Vec<u64>> {
    items(list)
        .iter()
        .map(|length| length.as_int()?.try_into().ok())
        .collect()
}

/// The items of a list, or any other value as the only item.
pub(crate) fn items<'a, 'v>(value: &'a Value<'v>) -> &'a [Value<'v>] {
    if let Value::List(items) = value {
        items
    } else {
        std::slice::from_ref(value)
    }
}

/// A stored number as its writer meant it: a 32-bit 1e-6 is 1e-6, and not 0.99999999748e-6.
pub(crate) fn decimal(value: &Value<'_>) -> Option<f64> {
    match value.unwrapped() {
        Value::Float(number, width) => Some(width.shortest(*number)),
        Value::Text(digits) => digits.trim().parse().ok(),
        other => other.as_f64(),
    }
}
