//! The attributes that say how to read a dataset's numbers, however their writer has stored them.

use h5q_core::{Fault, FaultKind, Value};

use crate::file::Node;
use crate::value::items;

/// NumPy's "not a time".
pub(crate) const NOT_A_TIME: Value<'static> = Value::Int(i64::MIN as i128);

/// Whether NumPy's name of a type, as pandas notes it in an attribute, is that of dates or durations.
pub(crate) fn is_time_type(name: &str) -> bool {
    name.starts_with("datetime64") || name.starts_with("timedelta64")
}

/// The ends of the valid range. Each is as it is stored: an integer, or a float of its own width.
///
/// `valid_range` can stand beside `valid_min` or `valid_max`. All of them apply, so the tighter one holds.
#[derive(Default)]
pub(super) struct Limits {
    pub(super) lows: Vec<Value<'static>>,
    pub(super) highs: Vec<Value<'static>>,
}

pub(super) struct Attributes<'a> {
    pub(super) dataset: &'a Node<'a>,
    pub(super) warn: &'a dyn Fn(Fault),
}

impl Attributes<'_> {
    /// The numbers in an attribute, also where they are written as text. Anything else is ignored with a warning.
    pub(super) fn numbers(&self, name: &str) -> Vec<Value<'static>> {
        let Some(value) = self.dataset.attribute(name) else {
            return Vec::new();
        };
        numbers_in(&value).unwrap_or_else(|| {
            self.ignore(
                name,
                format_args!(
                    "{} is no number",
                    value.to_json().chars().take(60).collect::<String>()
                ),
            );
            Vec::new()
        })
    }

    /// The one number in an attribute.
    pub(super) fn number(&self, name: &str) -> Option<Value<'static>> {
        let mut numbers = self.numbers(name);
        if numbers.len() > 1 {
            self.ignore(name, "it has several numbers");
            return None;
        }
        numbers.pop()
    }

    /// Whether `_Unsigned` says that the integers have a sign; `None` if it says nothing.
    pub(super) fn is_signed(&self) -> Option<bool> {
        match &*self.dataset.text("_Unsigned")?.to_lowercase() {
            "true" => Some(false),
            "false" => Some(true),
            _ => None,
        }
    }

    pub(super) fn limits(&self) -> Limits {
        let mut limits = Limits {
            lows: Vec::from_iter(self.number("valid_min")),
            highs: Vec::from_iter(self.number("valid_max")),
        };
        match &self.numbers("valid_range")[..] {
            [low, high] => {
                limits.lows.push(low.clone());
                limits.highs.push(high.clone());
            }
            [] => {}
            _ => self.ignore("valid_range", "it does not have two numbers"),
        }
        limits
    }

    /// Whether the numbers count time, so that NumPy's "not a time" can be among them.
    pub(super) fn describes_time(&self) -> bool {
        const DURATIONS: [&str; 13] = [
            "years",
            "months",
            "weeks",
            "days",
            "hours",
            "minutes",
            "seconds",
            "milliseconds",
            "microseconds",
            "nanoseconds",
            "picoseconds",
            "femtoseconds",
            "attoseconds",
        ];
        let is_time_unit = |units: String| {
            let without_factor =
                units.trim_start_matches(|sign: char| sign.is_ascii_digit() || sign == ' ');
            units.to_lowercase().contains(" since ") || DURATIONS.contains(&without_factor)
        };
        // pandas names the type of an index `kind`, and of a column `value_type`.
        let types = ["kind", "value_type", "dtype"]
            .into_iter()
            .filter_map(|name| self.dataset.text(name));
        let mut units = h5q_core::UNIT_ATTRIBUTES
            .iter()
            .filter_map(|name| self.dataset.text(name));
        units.any(is_time_unit) || types.into_iter().any(|name| is_time_type(&name))
    }

    pub(super) fn ignore(&self, what: &str, reason: impl std::fmt::Display) {
        (self.warn)(Fault::new(
            FaultKind::Warning,
            format_args!("{what} is ignored: {reason}"),
        ));
    }
}

/// The numbers in a value, also where they are written as text; `None` if it holds anything else.
pub(crate) fn numbers_in(value: &Value<'_>) -> Option<Vec<Value<'static>>> {
    let mut numbers = Vec::new();
    collect_numbers(value, &mut numbers).map(|()| numbers)
}
fn collect_numbers(value: &Value<'_>, numbers: &mut Vec<Value<'static>>) -> Option<()> {
    for item in items(value) {
        match item {
            Value::Null => {}
            Value::List(_) => collect_numbers(item, numbers)?,
            Value::Text(text) => {
                let words = text.split(|character: char| {
                    character.is_whitespace() || ",;[]()".contains(character)
                });
                for word in words.filter(|word| !word.is_empty()) {
                    numbers.push(parse_number(word)?);
                }
            }
            number => numbers.push(number.as_f64().map(|_| number.clone().into_owned())?),
        }
    }
    Some(())
}

/// A number as C, Fortran or CDL writes it: `-1.e+34`, `1.0d-3` or `0.5f`.
fn parse_number(word: &str) -> Option<Value<'static>> {
    let plain = |digits: &str| {
        digits
            .parse()
            .map(Value::Int)
            .ok()
            .or_else(|| digits.parse::<f64>().ok().map(Value::from))
    };
    let bare = word.trim_end_matches(['f', 'F', 's', 'b', 'L']);
    plain(word).or_else(|| plain(&bare.replace(['d', 'D'], "e")))
}
