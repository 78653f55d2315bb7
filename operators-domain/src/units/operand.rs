//! A unit that a filter asks for.

use h5q_plugin_sdk::{Object, Result, Value};

use super::meanings::Meanings;

/// The unit that `$quantity` or `to` converts to.
pub(super) struct WantedUnit {
    pub(super) meanings: Meanings,
    /// What to tell the user if no value converts.
    hint: String,
}

impl WantedUnit {
    /// An empty spelling asks for a plain number.
    pub(super) fn parse(spelling: &str) -> Result<Self> {
        let spelling = if spelling.is_empty() { "1" } else { spelling };
        let advice = match spelling {
            "C" => "In a filter C is the coulomb; write degC for Celsius",
            "F" => "F is the farad; write degF for Fahrenheit",
            "A" => "In a filter A is the ampere; write angstrom for the length",
            _ => "`h5q distinct units` lists the units that there are",
        };
        Ok(Self {
            meanings: operand_unit(&spelling.into())?,
            hint: format!("none has a unit that converts to {spelling}. {advice}"),
        })
    }

    /// Tells the host that the value under test has no unit, or one of another dimension.
    pub(super) fn report_mismatch(&self, object: &Object) {
        object.not_understood(&self.hint);
    }

    /// Whether an amount in the `stored` unit converts to this one. If not, the host is told.
    pub(super) fn accepts(&self, stored: Option<&Meanings>, object: &Object) -> bool {
        let converts = stored.is_some_and(|stored| stored.conversion_to(&self.meanings).is_some());
        if !converts {
            self.report_mismatch(object);
        }
        converts
    }
}

pub(super) fn operand_unit(operand: &Value) -> Result<Meanings> {
    let text = operand
        .as_text()
        .ok_or(r#"expected a unit as text, such as "m/s""#)?;
    Ok(Meanings::of_operand(text).ok_or_else(|| format!("cannot read the unit {text:?}"))?)
}
