//! A stored number together with its unit.

use std::rc::Rc;

use h5q_plugin_sdk::{Object, Value};

use super::duration;
use super::meanings::Meanings;
use super::parser::{split_epoch, split_number};
use crate::attribute;
use crate::cache::LastValueCache;
use crate::key::{Origin, is_difference, unquoted};

pub(crate) struct Amount<U> {
    pub(crate) number: f64,
    pub(crate) unit: U,
}

/// Reads a number with the unit that the object declares, or text such as `3 kPa` with its own.
#[inline]
pub(crate) fn read_stored(value: &Value, object: &Object) -> Option<Amount<Rc<Meanings>>> {
    let (number, spelling) = match value.as_text() {
        Some(text) => split_amount(text.trim())?,
        None => (value.as_f64()?, ""),
    };
    let unit = if spelling.is_empty() {
        declared_unit(object)
    } else {
        stored_unit(spelling, object)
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

/// The unit of the numbers under the object's key. It is looked up once for all elements of a dataset.
pub(crate) fn declared_unit(object: &Object) -> Option<Rc<Meanings>> {
    thread_local!(static LAST: LastValueCache<Option<Rc<Meanings>>> = const { LastValueCache::new() });
    LAST.with(|last| last.get(object.id(), object.key(), || look_up_unit(object)))
}

fn look_up_unit(object: &Object) -> Option<Rc<Meanings>> {
    let origin = Origin::of(object);
    let declared = match &origin {
        Origin::Count | Origin::Expression => return None,
        Origin::Function(call) => {
            let argument = call.strip_prefix("to(")?.strip_suffix(')')?;
            return Meanings::of_operand(unquoted(argument)).map(Rc::new);
        }
        Origin::Attribute(name) => object
            .attribute(&format!("{name}_units"))
            .or_else(|| object.unit()),
        Origin::Element | Origin::Sum => object.unit().or_else(|| {
            let of_dates = || {
                is_difference(object).then(|| attribute::pandas_time_step(object, "datetime64"))?
            };
            attribute::pandas_time_step(object, "timedelta64")
                .or_else(of_dates)
                .map(Value::from)
        }),
    };
    match (declared?.unwrapped(), origin) {
        (Value::Int(1) | Value::Float(1.0), _) => Some(Rc::new(Meanings::plain_number())),
        (Value::Text(spelling), Origin::Sum) => {
            stored_unit(spelling, object)?.additive().map(Rc::new)
        }
        // The spread of `days since 2000-01-01` is in days.
        (Value::Text(spelling), _)
            if is_difference(object)
                && let Some((step, _)) = split_epoch(spelling) =>
        {
            stored_unit(step, object)
        }
        (spelling, _) => stored_unit(spelling.as_text()?, object),
    }
}

/// What a spelling means in this object. `A` is also the ångström where the name says wavelength.
pub(super) fn stored_unit(spelling: &str, object: &Object) -> Option<Rc<Meanings>> {
    if spelling.trim() == "A" && is_wavelength(object) {
        return Meanings::ampere_or_angstrom().map(Rc::new);
    }
    Meanings::of_stored(spelling)
}

fn is_wavelength(object: &Object) -> bool {
    let path = object.name();
    // An NXlog has the quantity's name, and keeps the numbers in `value`.
    let name = path
        .strip_suffix("/value")
        .unwrap_or(&path)
        .rsplit('/')
        .next();
    name.into_iter().chain([object.key()]).any(|name| {
        let letters = name.to_lowercase().replace(['_', '-', ' '], "");
        letters.contains("wavelength")
    })
}
