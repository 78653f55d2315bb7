//! The order in which values are listed: numbers, text, booleans, lists, objects, null.

use std::cmp::Ordering;

use crate::{Key, Property, Value};

/// A key's value, for sorting and grouping. Two are equal if [`Distinct`](crate::Distinct) counts them as one.
#[derive(Clone, Debug)]
pub struct Ordered {
    value: Value<'static>,
    /// For a float, the number that it prints as.
    as_printed: Option<Value<'static>>,
}

impl Ordered {
    /// A value that `key` has read.
    pub fn new(key: &Key, value: &Value<'_>) -> Self {
        let value = if takes_list_of_one_as_element(key) {
            value.unwrapped()
        } else {
            value
        };
        let as_printed = match *value {
            Value::Float(number, width) => Some(match width.shortest(number) {
                whole if whole.fract() == 0.0 && whole.abs() < 1e38 => Value::Int(whole as i128),
                other => other.into(),
            }),
            _ => None,
        };
        Self {
            value: value.clone().into_owned(),
            as_printed,
        }
    }

    /// The value. A list of one, such as `[5]`, has become its element.
    pub fn into_value(self) -> Value<'static> {
        self.value
    }

    fn compared(&self) -> &Value<'static> {
        self.as_printed.as_ref().unwrap_or(&self.value)
    }
}

impl Ord for Ordered {
    fn cmp(&self, other: &Self) -> Ordering {
        order(self.compared(), other.compared())
    }
}

impl PartialOrd for Ordered {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ordered {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ordered {}

/// Whether a list of one element stands for that element. The shape `[5]` is not the number 5.
pub(crate) fn takes_list_of_one_as_element(key: &Key) -> bool {
    matches!(key.property(), None | Some(Property::Value))
}

/// A total order over all values. In a filter, by contrast, a number and a text have no order.
pub(crate) fn order(a: &Value<'_>, b: &Value<'_>) -> Ordering {
    let rank = |value: &Value<'_>| match value {
        Value::Int(_) | Value::Float(..) => 0,
        Value::Text(_) | Value::Member(..) => 1,
        Value::Bool(_) => 2,
        Value::List(_) => 3,
        Value::Object(_) => 4,
        Value::Null => 5,
    };
    let number = |value: &Value<'_>| {
        value
            .as_f64()
            .filter(|number| !number.is_nan())
            .unwrap_or(f64::NAN)
    };
    rank(a).cmp(&rank(b)).then_with(|| match (a, b) {
        (Value::Int(_) | Value::Float(..), _) => number(a)
            .total_cmp(&number(b))
            .then(a.as_int().cmp(&b.as_int())),
        (Value::List(left), Value::List(right)) => {
            let unequal = left
                .iter()
                .zip(right)
                .map(|(a, b)| order(a, b))
                .find(|order| order.is_ne());
            unequal.unwrap_or(left.len().cmp(&right.len()))
        }
        (Value::Text(text) | Value::Member(text, _), _) => Some(&**text).cmp(&b.as_text()),
        _ => a.to_json().cmp(&b.to_json()),
    })
}
