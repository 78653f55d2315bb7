//! The distinct values of a key.

use std::cmp::Ordering;

use rustc_hash::FxHashMap;

use crate::{Key, Property, Value};

/// Counts values. Numbers that print alike are one value, and so are a scalar and its one-element array.
pub struct Distinct {
    unwraps: bool,
    counts: FxHashMap<String, (Value<'static>, u64)>,
}

impl Distinct {
    /// An empty tally for the values of `key`.
    pub fn new(key: &Key) -> Self {
        // The shape [5] is not the number 5.
        Self {
            unwraps: matches!(key.property(), None | Some(Property::Value)),
            counts: FxHashMap::default(),
        }
    }

    /// Counts one value.
    pub fn add(&mut self, value: &Value<'_>) {
        let value = if self.unwraps {
            value.unwrapped()
        } else {
            value
        };
        let identity = match value {
            Value::Float(number, width) if number.fract() == 0.0 => {
                format!("{:.0}", width.shortest(*number) + 0.0)
            }
            other => other.to_json(),
        };
        self.counts
            .entry(identity)
            .or_insert_with(|| (value.clone().into_owned(), 0))
            .1 += 1;
    }

    /// Each value with its count: numbers, then text, then the rest.
    pub fn into_sorted(self) -> Vec<(Value<'static>, u64)> {
        let mut counted: Vec<_> = self.counts.into_values().collect();
        counted.sort_by(|(a, _), (b, _)| order(a, b));
        counted
    }
}

/// A total order, which the filter language's is not.
fn order(a: &Value<'_>, b: &Value<'_>) -> Ordering {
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
