//! Which stored numbers are missing.

use std::ops::Bound::{Excluded, Included, Unbounded};

use h5q_core::data::{Block, Mask, NumberType};
use h5q_core::{Value, Width};

use super::attributes::Limits;

/// Fill values and limits, in stored units and with the sign that they are meant to have.
pub(super) struct Missing {
    pub(super) fills: Vec<Value<'static>>,
    pub(super) limits: Limits,
}

impl Missing {
    pub(super) fn is_empty(&self) -> bool {
        self.fills.is_empty() && self.limits.lows.is_empty() && self.limits.highs.is_empty()
    }

    /// Marks the numbers that equal a fill value or lie beyond a limit as missing.
    pub(super) fn mask_in_place(&self, numbers: &mut Block) {
        let is_double = numbers.number_type() == Some(NumberType::F64);
        let fills: Vec<_> = self
            .fills
            .iter()
            .map(|fill| fill_range(fill, is_double))
            .collect();
        let equal = fills
            .iter()
            .map(|(first, last)| (Included(first), Included(last)));
        let below = self
            .limits
            .lows
            .iter()
            .map(|low| (Unbounded, Excluded(low)));
        let above = self
            .limits
            .highs
            .iter()
            .map(|high| (Excluded(high), Unbounded));
        for (from, to) in equal.chain(below).chain(above) {
            let mut is_missing = Mask::all(numbers.len());
            numbers.retain_between(from, to, &mut is_missing);
            numbers.set_missing(is_missing.flags());
        }
    }
}

/// The first and the last stored number that equal a fill value.
///
/// A 32-bit fill value beside 64-bit data stands for every double that rounds to it: 1e20f is not the double 1e20.
fn fill_range(fill: &Value<'static>, is_stored_double: bool) -> (Value<'static>, Value<'static>) {
    match *fill {
        Value::Float(number, Width::Single) if is_stored_double && number.is_finite() => {
            let halfway = |neighbour: f32| {
                if neighbour.is_finite() {
                    number.midpoint(neighbour.into())
                } else {
                    number
                }
            };
            (
                halfway((number as f32).next_down()).into(),
                halfway((number as f32).next_up()).into(),
            )
        }
        _ => (fill.clone(), fill.clone()),
    }
}
