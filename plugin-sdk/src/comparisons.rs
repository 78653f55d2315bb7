//! The operand of an operator that orders values of some domain.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use crate::{Interval, Result, Value};

/// Bounds such as `{"$gte": LOW, "$lt": HIGH}`, with `$eq $gt $gte $lt $lte`. A bare bound means `$eq`.
pub struct Comparisons<T>(Vec<(Accepts, T)>);

/// Whether a value that has this order against the bound passes.
type Accepts = fn(Ordering) -> bool;

impl<T> Comparisons<T> {
    /// Reads an operand, and parses each of its bounds with `bound`.
    ///
    /// # Errors
    ///
    /// If the operand is an empty object or names another comparison, or if `bound` fails.
    pub fn parse(operand: &Value<'_>, bound: impl Fn(&Value<'_>) -> Result<T>) -> Result<Self> {
        let members = match operand.as_object() {
            None => return Ok(Self(vec![(Ordering::is_eq, bound(operand)?)])),
            Some([]) => return Err("expected one of $eq, $gt, $gte, $lt and $lte".into()),
            Some(members) => members,
        };
        let mut comparisons = Vec::new();
        for (name, value) in members {
            let accepts: Accepts = match &**name {
                "$eq" => Ordering::is_eq,
                "$gt" => Ordering::is_gt,
                "$gte" => Ordering::is_ge,
                "$lt" => Ordering::is_lt,
                "$lte" => Ordering::is_le,
                _ => {
                    return Err(
                        format!("expected $eq, $gt, $gte, $lt or $lte, found {name}").into(),
                    );
                }
            };
            comparisons.push((accepts, bound(value)?));
        }
        Ok(Self(comparisons))
    }

    /// The bounds, in the operand's order.
    pub fn bounds(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, bound)| bound)
    }

    /// The [`Interval`] in which all hold, for values whose order is that of the stored numbers.
    ///
    /// `edge` gives a range of stored numbers below which all are less than a bound, and above which all are greater.
    pub fn interval(&self, edge: impl Fn(&T) -> Option<RangeInclusive<f64>>) -> Option<Interval> {
        self.0
            .iter()
            .try_fold(Interval::ALL, |mut interval, (accepts, bound)| {
                let edge = edge(bound).filter(|edge| !edge.is_empty())?;
                if !accepts(Ordering::Less) {
                    interval = interval.and(Interval::above(edge.clone()));
                }
                if !accepts(Ordering::Greater) {
                    interval = interval.and(Interval::below(edge));
                }
                Some(interval)
            })
    }

    /// Whether all hold. `compare` orders the value under test against a bound, if the two have an order.
    pub fn hold(&self, compare: impl Fn(&T) -> Option<Ordering>) -> bool {
        self.0
            .iter()
            .all(|(accepts, bound)| compare(bound).is_some_and(accepts))
    }
}
