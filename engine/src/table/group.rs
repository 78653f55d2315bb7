//! A row for each combination of some keys' values.

use std::collections::BTreeMap;

use h5q_core::{BoundKey, Key, Ordered, Subject, Value};

use super::question::{Question, Row};
use crate::hint::Expectation;

/// What to work out of a key's values in each group. A list counts as its elements, and NaN and null as nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aggregate {
    /// The sum of the numbers, which is exact for integers.
    Sum,
    /// The first value in the order of `distinct`, so also the earliest date.
    Min,
    /// The last value in that order.
    Max,
    /// The mean of the numbers.
    Mean,
}

impl Aggregate {
    /// How to [watch](crate::Query::watch) its key. A sum or a mean misleads if it leaves out some matches.
    pub fn expectation(self) -> Expectation {
        match self {
            Self::Sum | Self::Mean => Expectation::Everywhere,
            Self::Min | Self::Max => Expectation::Somewhere,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Mean => "mean",
        }
    }
}

/// A row for each combination of values, sorted, with its count and its aggregates. A missing key comes last.
pub struct Group {
    keys: Vec<BoundKey>,
    aggregates: Vec<(Aggregate, BoundKey)>,
}

impl Group {
    /// Groups by `keys`. The aggregates become the columns after `count`.
    pub fn new(keys: Vec<BoundKey>, aggregates: Vec<(Aggregate, BoundKey)>) -> Self {
        Self { keys, aggregates }
    }
}

/// What a group has for one key. The order of the variants puts a missing key last.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Label {
    Present(Ordered),
    Missing,
}

/// What some objects add to their group.
pub struct Totals {
    objects: u64,
    /// One for each aggregate.
    partials: Vec<Partial>,
}

#[derive(Default)]
struct Partial {
    /// The least or the greatest value.
    extreme: Option<Ordered>,
    numbers: u64,
    integer_sum: i128,
    /// Of the floats; `None` if there is none.
    float_sum: Option<f64>,
}

impl Question for Group {
    type Item = (Vec<Label>, Totals);
    type Tally = BTreeMap<Vec<Label>, Totals>;

    fn columns(&self) -> Vec<String> {
        let keys = self.keys.iter().map(|key| key.label().to_owned());
        let aggregates = self
            .aggregates
            .iter()
            .map(|(aggregate, key)| match key.label() {
                unnamed if unnamed == key.key().as_str() => {
                    format!("{}({unnamed})", aggregate.name())
                }
                name => name.to_owned(),
            });
        keys.chain(["count".to_owned()]).chain(aggregates).collect()
    }

    fn begin(&self) -> Self::Tally {
        BTreeMap::new()
    }

    fn extract(&self, object: &Subject<'_>) -> Self::Item {
        let label = |key: &BoundKey| {
            key.read(object).map_or(Label::Missing, |value| {
                Label::Present(Ordered::new(key.key(), &value))
            })
        };
        let partial = |(aggregate, key): &(Aggregate, BoundKey)| {
            let mut partial = Partial::default();
            key.read(object)
                .iter()
                .for_each(|value| partial.add(*aggregate, key.key(), value));
            partial
        };
        let totals = Totals {
            objects: 1,
            partials: self.aggregates.iter().map(partial).collect(),
        };
        (self.keys.iter().map(label).collect(), totals)
    }

    fn add(&self, tally: &mut Self::Tally, (labels, more): Self::Item) -> Vec<Row> {
        let Some(totals) = tally.get_mut(&labels) else {
            tally.insert(labels, more);
            return Vec::new();
        };
        totals.objects += more.objects;
        for ((partial, more), (aggregate, _)) in totals
            .partials
            .iter_mut()
            .zip(more.partials)
            .zip(&self.aggregates)
        {
            partial.merge(*aggregate, more);
        }
        Vec::new()
    }

    fn finish(&self, tally: Self::Tally) -> Vec<Row> {
        let row = |(labels, totals): (Vec<Label>, Totals)| {
            let labels = labels.into_iter().map(|label| match label {
                Label::Present(value) => Some(value.into_value()),
                Label::Missing => None,
            });
            let results = totals.partials.into_iter().zip(&self.aggregates);
            labels
                .chain([Some(totals.objects.into())])
                .chain(results.map(|(partial, (aggregate, _))| partial.result(*aggregate)))
                .collect()
        };
        tally.into_iter().map(row).collect()
    }
}

impl Partial {
    fn add(&mut self, aggregate: Aggregate, key: &Key, value: &Value<'_>) {
        let nothing = Self::default();
        let one = match (value, value.as_int()) {
            (Value::List(items), _) => {
                return items.iter().for_each(|item| self.add(aggregate, key, item));
            }
            (Value::Null, _) => return,
            (Value::Float(number, _), _) if number.is_nan() => return,
            _ if matches!(aggregate, Aggregate::Min | Aggregate::Max) => Self {
                extreme: Some(Ordered::new(key, value)),
                ..nothing
            },
            (Value::Float(number, width), _) => Self {
                numbers: 1,
                float_sum: Some(width.shortest(*number)),
                ..nothing
            },
            (_, Some(integer_sum)) => Self {
                numbers: 1,
                integer_sum,
                ..nothing
            },
            _ => return,
        };
        self.merge(aggregate, one);
    }

    fn merge(&mut self, aggregate: Aggregate, more: Self) {
        let extremes = self.extreme.take().into_iter().chain(more.extreme);
        self.extreme = if aggregate == Aggregate::Min {
            extremes.min()
        } else {
            extremes.max()
        };
        self.numbers += more.numbers;
        let exact = self.integer_sum.checked_add(more.integer_sum);
        self.integer_sum = exact.unwrap_or(self.integer_sum);
        let overflow = exact.is_none().then_some(more.integer_sum as f64);
        self.float_sum = [self.float_sum, more.float_sum, overflow]
            .into_iter()
            .flatten()
            .reduce(|sum, term| sum + term);
    }

    fn result(self, aggregate: Aggregate) -> Option<Value<'static>> {
        let sum = self.integer_sum as f64 + self.float_sum.unwrap_or(0.0);
        match aggregate {
            Aggregate::Min | Aggregate::Max => self.extreme.map(Ordered::into_value),
            _ if self.numbers == 0 => None,
            Aggregate::Sum if self.float_sum.is_none() => Some(Value::Int(self.integer_sum)),
            Aggregate::Sum => Some(sum.into()),
            Aggregate::Mean => Some((sum / self.numbers as f64).into()),
        }
    }
}
