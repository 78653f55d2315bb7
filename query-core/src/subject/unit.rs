//! Which attribute holds an object's unit.

use super::object::Subject;
use crate::Value;

/// The attributes that can hold an object's unit, in order of preference.
///
/// `units` is CF's and NeXus's, `unit` NWB's, `Units` HDF-EOS's, `UNITS` ISTP's, and `psm_units` NREL's older name.
pub const UNIT_ATTRIBUTES: &[&str] = &["units", "unit", "Units", "UNITS", "psm_units"];

impl<'a> Subject<'a> {
    /// The unit that an added convention gives the values, or else the first of the [`UNIT_ATTRIBUTES`] that is not blank.
    ///
    /// It is text, or at times the number 1.
    pub fn unit(&self) -> Option<Value<'a>> {
        if let Some(unit) = self.decoding().and_then(|decoding| decoding.unit) {
            return Some(unit.into());
        }
        let is_blank = |unit: &Value<'_>| unit.as_text().is_some_and(|text| text.trim().is_empty());
        UNIT_ATTRIBUTES
            .iter()
            .filter_map(|name| self.attribute(name))
            .find(|unit| !is_blank(unit.unwrapped()))
    }
}
