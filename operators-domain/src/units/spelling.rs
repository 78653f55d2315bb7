//! `$sameUnit` and `$convertibleTo`.

use h5q_plugin_sdk::{Example, Object, Operator, Result, Value};

use super::meanings::Meanings;

pub(crate) struct SameUnit(Meanings);

impl Operator for SameUnit {
    const NAME: &str = "$sameUnit";
    const SUMMARY: &str = "the text spells the same unit as the operand";
    const EXAMPLES: &[Example] = &[
        Example::matches(r#""m/s""#, r#"{"units": "m s-1"}"#),
        Example::rejects(r#""m/s""#, r#"{"units": "km/h"}"#),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        operand_unit(operand).map(Self)
    }

    fn test(&self, value: &Value, _: &Object) -> Result<bool> {
        Ok(value
            .as_text()
            .and_then(Meanings::of_stored)
            .is_some_and(|unit| unit.share_one_with(&self.0)))
    }
}

pub(crate) struct ConvertibleTo(Meanings);

impl Operator for ConvertibleTo {
    const NAME: &str = "$convertibleTo";
    const SUMMARY: &str = "the text spells a unit that converts to the operand";
    const EXAMPLES: &[Example] = &[
        Example::matches(r#""m/s""#, r#"{"units": "knots"}"#),
        Example::rejects(r#""m/s""#, r#"{"units": "ms-1"}"#),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        operand_unit(operand).map(Self)
    }

    fn test(&self, value: &Value, _: &Object) -> Result<bool> {
        Ok(value
            .as_text()
            .and_then(Meanings::of_stored)
            .is_some_and(|unit| unit.conversion_to(&self.0).is_some()))
    }
}

pub(super) fn operand_unit(operand: &Value) -> Result<Meanings> {
    let text = operand
        .as_text()
        .ok_or(r#"expected a unit as text, such as "m/s""#)?;
    Ok(Meanings::of(text).ok_or_else(|| format!("cannot read the unit {text:?}"))?)
}
