//! Each value of a key, with its count.

use h5q_core::{BoundKey, Subject, Value};

use super::question::{Question, Row};

/// The distinct values of a key, sorted, each with how often it occurs.
pub struct Distinct {
    key: BoundKey,
    unwinds: bool,
}

impl Distinct {
    /// With `unwinds`, a list counts as its elements, at any depth.
    pub fn new(key: BoundKey, unwinds: bool) -> Self {
        Self { key, unwinds }
    }

    fn count(&self, tally: &mut h5q_core::Distinct, value: &Value<'_>) {
        match value {
            Value::List(items) if self.unwinds => {
                items.iter().for_each(|item| self.count(tally, item))
            }
            _ => tally.add(value),
        }
    }
}

impl Question for Distinct {
    type Item = Option<Value<'static>>;
    type Tally = h5q_core::Distinct;

    fn columns(&self) -> Vec<String> {
        vec![self.key.label().to_owned(), "count".to_owned()]
    }

    fn begin(&self) -> Self::Tally {
        h5q_core::Distinct::new(self.key.key())
    }

    fn extract(&self, object: &Subject<'_>) -> Self::Item {
        self.key.read(object).map(Value::into_owned)
    }

    fn add(&self, tally: &mut Self::Tally, value: Self::Item) -> Vec<Row> {
        value.iter().for_each(|value| self.count(tally, value));
        Vec::new()
    }

    fn finish(&self, tally: Self::Tally) -> Vec<Row> {
        let row = |(value, count): (_, u64)| vec![Some(value), Some(count.into())];
        tally.into_sorted().into_iter().map(row).collect()
    }
}
