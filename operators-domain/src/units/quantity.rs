//! `$quantity`: comparing amounts after conversion.

use std::cell::RefCell;
use std::cmp::Ordering;

use h5q_plugin_sdk::{Comparisons, Example, Object, Operator, Result, Value};

use super::parser::split_number;
use super::spelling::{operand_unit, stored_unit};
use super::unit::{Unit, is_close};

pub(crate) struct Quantity(Comparisons<(f64, Unit)>);

impl Operator for Quantity {
    const NAME: &str = "$quantity";
    const SUMMARY: &str = "the amount, in its unit, meets $eq $gt $gte $lt $lte after conversion";
    const EXAMPLES: &[Example] = &[
        Example::matches(
            r#"{"$gt": "2 bar"}"#,
            r#"{"$value": [90, 250], "units": "kPa"}"#,
        ),
        Example::matches(r#"{"$eq": "300 K"}"#, r#"{"limit": "26.85 degC"}"#),
        Example::rejects(
            r#"{"$gt": "1 m"}"#,
            r#"{"gap": 5, "gap_units": "mm", "units": "km"}"#,
        ),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let bound = |bound: &Value| {
            let Some(text) = bound.as_text() else {
                return Ok((
                    bound
                        .as_f64()
                        .ok_or(r#"expected a quantity such as "2 bar""#)?,
                    Unit::number(1.0),
                ));
            };
            let (amount, unit) = split_number(text.trim())
                .ok_or_else(|| format!("{text:?} starts with no number"))?;
            Ok((
                amount,
                if unit.is_empty() {
                    Unit::number(1.0)
                } else {
                    operand_unit(&unit.trim().into())?
                },
            ))
        };
        Comparisons::parse(operand, bound).map(Self)
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let Some((amount, unit)) = read(value, object) else {
            return Ok(false);
        };
        // A spread of 1 °C is one of 1 K.
        let is_difference = object.key() == "$std";
        let in_si = |amount: f64, unit: &Unit| {
            amount * unit.scale + if is_difference { 0.0 } else { unit.offset }
        };
        Ok(self.0.hold(|(bound, bound_unit)| {
            let mut own = in_si(amount, &unit);
            let bound = in_si(*bound, bound_unit);
            // Taking a 32-bit float as it prints is slow, and matters only next to the bound.
            if matches!(value, Value::Single(_))
                && (own - bound).abs() <= (amount * unit.scale).abs() * 1e-6
            {
                own = in_si(value.as_decimal()?, &unit);
            }
            let order = if is_close(own, bound) {
                Some(Ordering::Equal)
            } else {
                own.partial_cmp(&bound)
            };
            order.filter(|_| unit.converts_to(bound_unit))
        }))
    }
}

fn read(value: &Value, object: &Object) -> Option<(f64, Unit)> {
    match value.as_text() {
        None => Some((value.as_f64()?, declared_unit(object)?)),
        Some(text) => match split_number(text.trim())? {
            (amount, "") => Some((amount, declared_unit(object)?)),
            (amount, unit) => Some((amount, stored_unit(unit)?)),
        },
    }
}

/// Looked up once for all the elements of a dataset.
fn declared_unit(object: &Object) -> Option<Unit> {
    thread_local!(static LAST: RefCell<(u64, String, Option<Unit>)> = RefCell::default());
    LAST.with_borrow_mut(|(id, key, unit)| {
        if *id != object.id() || key != object.key() {
            *id = object.id();
            *key = object.key().to_owned();
            let declared = [&format!("{key}_units"), "units", "unit", "Units"]
                .into_iter()
                .find_map(|it| object.attribute(it));
            *unit = declared.and_then(|declared| match declared.unwrapped() {
                Value::Int(1) | Value::Float(1.0) => Some(Unit::number(1.0)),
                spelt => stored_unit(spelt.as_text()?),
            });
        }
        *unit
    })
}
