//! `$quantity`: comparing amounts after conversion.

use std::cmp::Ordering;

use h5q_plugin_sdk::{Comparisons, Example, Object, Operator, Result, Value};

use super::amount::{Amount, declared_unit, is_difference, read_stored, split_amount};
use super::meanings::{Conversion, Meanings};
use super::spelling::operand_unit;
use super::unit::{Unit, is_close};

pub(crate) struct Quantity(Comparisons<Amount<Meanings>>);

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
            let Conversion { from, to } = amount.unit.conversion_to(&bound.unit)?;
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
        let Some(unit) = declared_unit(dataset) else {
            return Ok(false);
        };
        let is_unconvertible = |bound: &Amount<Meanings>| unit.conversion_to(&bound.unit).is_none();
        Ok(!self.0.bounds().any(is_unconvertible))
    }
}

fn read_bound(bound: &Value) -> Result<Amount<Meanings>> {
    let Some(text) = bound.as_text().map(str::trim) else {
        let number = bound
            .as_f64()
            .ok_or(r#"expected a quantity such as "2 bar""#)?;
        return Ok(Amount {
            number,
            unit: Meanings::plain_number(),
        });
    };
    let (number, spelling) =
        split_amount(text).ok_or_else(|| format!("{text:?} starts with no number"))?;
    let unit = match spelling.trim() {
        "" => Meanings::plain_number(),
        spelling => operand_unit(&spelling.into())?,
    };
    Ok(Amount { number, unit })
}
