//! The distinct values of a key.

use rustc_hash::FxHashMap;

use crate::ordered::{order, takes_list_of_one_as_element};
use crate::{Key, Value};

/// Counts values. Numbers that print alike are one value, and so are a scalar and its one-element array.
pub struct Distinct {
    unwraps: bool,
    counts: FxHashMap<String, (Value<'static>, u64)>,
}

impl Distinct {
    /// An empty tally for the values of `key`.
    pub fn new(key: &Key) -> Self {
        Self {
            unwraps: takes_list_of_one_as_element(key),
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
