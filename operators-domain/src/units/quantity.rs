//! `$quantity`: comparing amounts after conversion.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use h5q_plugin_sdk::{Comparisons, Example, Interval, Object, Operator, Result, Value};

use super::amount::{Amount, declared_unit, read_stored, split_amount};
use super::meanings::Conversion;
use super::operand::WantedUnit;
use super::unit::{TOLERANCE, Unit, is_close};
use crate::key::is_difference;

pub(crate) struct Quantity(Comparisons<Amount<WantedUnit>>);

impl Operator for Quantity {
    const NAME: &str = "$quantity";
    const SUMMARY: &str = "the amount, in its unit, meets $eq $gt $gte $lt $lte after conversion";
    const PHYSICAL: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches(
            r#"{"$gt": "2 bar"}"#,
            r#"{"$value": [90, 250], "units": "kPa"}"#,
        ),
        Example::matches(r#"{"$eq": "300 K"}"#, r#"{"limit": "26.85 degC"}"#),
        Example::matches(r#"{"$gt": "90 days"}"#, r#"{"age": "P120D"}"#),
        Example::rejects(
            r#"{"$gt": "1 m"}"#,
            r#"{"gap": 5, "gap_units": "mm", "units": "km"}"#,
        ),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        Comparisons::parse(operand, read_bound).map(Self)
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let Some(amount) = read_stored(value, object) else {
            self.0
                .bounds()
                .for_each(|bound| bound.unit.report_mismatch(object));
            return Ok(false);
        };
        let is_difference = is_difference(object);
        let in_si = |number: f64, unit: &Unit| {
            if is_difference {
                number * unit.scale
            } else {
                unit.in_si(number)
            }
        };
        Ok(self.0.hold(|bound| {
            let Some(Conversion { from, to }) = amount.unit.conversion_to(&bound.unit.meanings)
            else {
                bound.unit.report_mismatch(object);
                return None;
            };
            if is_difference && from.reference.is_some() != to.reference.is_some() {
                return None;
            }
            let mut own = in_si(amount.number, from);
            let bound = in_si(bound.number, to);
            // Taking a 32-bit float as it prints is slow, and matters only next to the bound.
            if matches!(value, Value::Single(_))
                && (own - bound).abs() <= (own - from.offset).abs() * 1e-5
            {
                own = in_si(value.as_decimal()?, from);
            }
            if is_close(own, bound) {
                Some(Ordering::Equal)
            } else {
                own.partial_cmp(&bound)
            }
        }))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        let unit = declared_unit(dataset);
        Ok(self
            .0
            .bounds()
            .all(|bound| bound.unit.accepts(unit.as_deref(), dataset)))
    }

    fn interval(&self, dataset: &Object) -> Result<Option<Interval>> {
        let unit = declared_unit(dataset).filter(|_| !is_difference(dataset));
        Ok(unit.and_then(|unit| {
            self.0
                .interval(|bound| edge(bound.number, &unit.conversion_to(&bound.unit.meanings)?))
        }))
    }
}

/// A range of stored numbers that holds all those which count as equal to a bound.
fn edge(bound: f64, &Conversion { from, to }: &Conversion<'_>) -> Option<RangeInclusive<f64>> {
    let in_si = to.in_si(bound);
    // Beside the tolerance, adding an offset rounds, and a tiny product becomes zero.
    let slack =
        3.0 * TOLERANCE * in_si.abs() + 8.0 * f64::EPSILON * from.offset.abs() + f64::MIN_POSITIVE;
    let (start, end) = (from.amount_of(in_si - slack), from.amount_of(in_si + slack));
    let is_rising = from.scale > 0.0 && from.reference.is_none_or(|reference| reference > 0.0);
    (is_rising && start.is_finite() && end.is_finite()).then_some(start..=end)
}

fn read_bound(bound: &Value) -> Result<Amount<WantedUnit>> {
    let (number, spelling) = match bound.as_text().map(str::trim) {
        Some(text) => {
            split_amount(text).ok_or_else(|| format!("{text:?} starts with no number"))?
        }
        None => (
            bound
                .as_f64()
                .ok_or(r#"expected a quantity such as "2 bar""#)?,
            "",
        ),
    };
    let unit = WantedUnit::parse(spelling.trim())?;
    Ok(Amount { number, unit })
}
