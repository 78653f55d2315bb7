//! A stored number together with its unit.

use std::rc::Rc;

use h5q_plugin_sdk::{Object, Value};

use super::duration;
use super::meanings::Meanings;
use super::parser::split_number;
use crate::attribute;
use crate::memo::Memo;

pub(super) struct Amount<U> {
    pub(super) number: f64,
    pub(super) unit: U,
}

/// Whether the key reads a difference, which has no offset: a spread of 1 °C is one of 1 K.
pub(super) fn is_difference(object: &Object) -> bool {
    object.key().starts_with("$std")
}

#[inline]
pub(super) fn read_stored(value: &Value, object: &Object) -> Option<Amount<Rc<Meanings>>> {
    let (number, spelling) = match value.as_text() {
        Some(text) => split_amount(text.trim())?,
        None => (value.as_f64()?, ""),
    };
    let unit = if spelling.is_empty() {
        declared_unit(object)
    } else {
        Meanings::of_stored(spelling)
    };
    Some(Amount {
        number,
        unit: unit?,
    })
}

/// The number in a text, and the spelling of its unit, which may be empty.
pub(super) fn split_amount(text: &str) -> Option<(f64, &str)> {
    split_number(text).or_else(|| Some((duration::seconds(text)?, "s")))
}

pub(super) fn declared_unit(object: &Object) -> Option<Rc<Meanings>> {
    thread_local!(static LAST: Memo<Option<Rc<Meanings>>> = const { Memo::new() });
    let look_up = || {
        if let Some(function) = attribute::last_function(object) {
            return Meanings::of_stored(function.strip_prefix("to(")?.strip_suffix(')')?);
        }
        let names = [&format!("{}_units", object.key()), "units", "unit", "Units"];
        match names
            .into_iter()
            .find_map(|name| object.attribute(name))?
            .unwrapped()
        {
            Value::Int(1) | Value::Float(1.0) => Some(Rc::new(Meanings::plain_number())),
            spelling => Meanings::of_stored(spelling.as_text()?),
        }
    };
    LAST.with(|last| last.get(object.id(), object.key(), look_up))
}
