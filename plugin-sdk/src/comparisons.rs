//! The operand of an operator that orders values of some domain.

use std::cmp::Ordering;

use crate::{Result, Value};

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

    /// Whether all hold. `compare` orders the value under test against a bound, if the two have an order.
    pub fn hold(&self, compare: impl Fn(&T) -> Option<Ordering>) -> bool {
        self.0
            .iter()
            .all(|(accepts, bound)| compare(bound).is_some_and(accepts))
    }
}
