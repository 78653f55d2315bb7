//! `$sameUnit` and `$convertibleTo`.

use std::cell::RefCell;

use h5q_plugin_sdk::{Example, Object, Operator, Result, Value};
use rustc_hash::FxHashMap;

use super::parser;
use super::unit::Unit;

pub(crate) struct SameUnit(Unit);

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
            .and_then(stored_unit)
            .is_some_and(|unit| unit.is_same(&self.0)))
    }
}

pub(crate) struct ConvertibleTo(Unit);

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
            .and_then(stored_unit)
            .is_some_and(|unit| unit.converts_to(&self.0)))
    }
}

pub(super) fn operand_unit(operand: &Value) -> Result<Unit> {
    let text = operand
        .as_text()
        .ok_or(r#"expected a unit as text, such as "m/s""#)?;
    Ok(parser::parse(text).ok_or_else(|| format!("cannot read the unit {text:?}"))?)
}

/// An archive spells few units, very many times, so each thread remembers them.
pub(super) fn stored_unit(text: &str) -> Option<Unit> {
    const REMEMBERED: usize = 1024;
    const LONGEST: usize = 64;
    thread_local!(static SEEN: RefCell<FxHashMap<Box<str>, Option<Unit>>> = RefCell::default());
    SEEN.with_borrow_mut(|seen| {
        seen.get(text).copied().unwrap_or_else(|| {
            let unit = parser::parse(text);
            if seen.len() < REMEMBERED && text.len() <= LONGEST {
                seen.insert(text.into(), unit);
            }
            unit
        })
    })
}
