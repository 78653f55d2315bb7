//! `$sameUnit` and `$convertibleTo`.

use std::rc::Rc;

use h5q_plugin_sdk::{Example, Object, Operator, Result, Value};

use super::amount::stored_unit;
use super::meanings::Meanings;
use super::operand::operand_unit;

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

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        Ok(spelt_unit(value, object).is_some_and(|unit| unit.share_one_with(&self.0)))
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

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        Ok(spelt_unit(value, object).is_some_and(|unit| unit.conversion_to(&self.0).is_some()))
    }
}

/// The unit that a stored text spells. If there is none, the host is told.
fn spelt_unit(value: &Value, object: &Object) -> Option<Rc<Meanings>> {
    let unit = value.as_text().and_then(|text| stored_unit(text, object));
    if unit.is_none() {
        object.not_understood(
            r#"none spells a unit, as m/s does. To compare amounts, write {"$quantity": {"$gt": "5 m/s"}}"#,
        );
    }
    unit
}
