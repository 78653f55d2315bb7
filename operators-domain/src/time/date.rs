//! The functions `date` and `since`: an instant in one spelling, however it is stored.

use h5q_plugin_sdk::{Block, Function, FunctionExample, Object, Result, Results, Value};

use super::axis::{Axis, TimeUnit};
use super::calendar::Calendar;
use super::declaration::{axis_of, calendar_of};
use super::instant::{Instant, ParsedDate, SECOND};
use super::reading::{holds_instants, read_stored};
use super::text;
use crate::key::{Origin, is_difference, unquoted};
use crate::units;

/// `date`, or `date(UNIT)` with the unit in which to read numbers.
pub(crate) struct DateOf(Option<TimeUnit>);

impl Function for DateOf {
    const NAME: &str = "date";
    const SUMMARY: &str =
        "the instant as 2024-03-01T07:00:00Z; date(s since 1970-01-01) reads bare numbers";
    const PHYSICAL: bool = true;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[FunctionExample] = &[
        FunctionExample::gives(
            "",
            r#"{"start": "2024-03-01 09:00:00.75+02:00"}"#,
            r#""2024-03-01T07:00:00Z""#,
        ),
        FunctionExample::gives(
            "",
            r#"{"$value": [0, 59], "units": "days since 2024-1-1", "calendar": "360_day"}"#,
            r#"["2024-01-01T00:00:00Z", "2024-02-30T00:00:00Z"]"#,
        ),
        FunctionExample::gives_nothing("", r#"{"$value": [58], "units": "m"}"#),
        FunctionExample::gives(
            "ms since 1970-01-01",
            r#"{"start": 1577836800000}"#,
            r#""2020-01-01T00:00:00Z""#,
        ),
    ];

    fn bind(argument: Option<&str>) -> Result<Self> {
        let Some(spelling) = argument
            .map(unquoted)
            .filter(|spelling| !spelling.is_empty())
        else {
            return Ok(Self(None));
        };
        let unit = TimeUnit::parse(spelling)
            .filter(|&unit| has_valid_epoch(unit))
            .ok_or_else(|| {
                format!("cannot read {spelling:?} as a unit such as s since 1970-01-01")
            })?;
        Ok(Self(Some(unit)))
    }

    fn apply(&self, value: &Value, object: &Object) -> Result<Option<Value<'static>>> {
        let instant = match self.0.zip(bare_number(value)) {
            Some((unit, number)) => given_axis(unit, object).and_then(|axis| axis.at(&number)),
            None => read_stored(value, object)?,
        };
        Ok(instant.map(iso_8601))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        Ok(self.0.is_some() || holds_instants(dataset))
    }

    fn apply_block(&self, block: &Block, dataset: &Object) -> Result<Option<Results>> {
        let axis = self
            .0
            .map_or_else(|| axis_of(dataset), |unit| given_axis(unit, dataset));
        Ok(axis.map(|axis| dates(block, &axis)))
    }
}

/// The axis of `date(UNIT)`.
fn given_axis(unit: TimeUnit, object: &Object) -> Option<Axis> {
    Axis::new(
        unit,
        calendar_of(object).filter(|_| can_be_instant(object))?,
    )
}

fn dates(block: &Block, axis: &Axis) -> Results {
    let date = |index| axis.at(&block.get(index)).map_or(Value::Null, iso_8601);
    Results::Values((0..block.len()).map(date).collect())
}

/// `since(DATE)`, with its epoch.
pub(crate) struct Since(ParsedDate);

const NO_DURATION: &str = "none has a unit of time such as s or days. For a unit that has its own epoch write KEY|date, \
    and for bare numbers KEY|date(s since 1970-01-01)";

impl Function for Since {
    const NAME: &str = "since";
    const SUMMARY: &str = "since(DATE): the instant that lies this amount of time after DATE";
    const PHYSICAL: bool = true;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[FunctionExample] = &[
        FunctionExample::gives(
            "1993-01-01",
            r#"{"$value": 86402, "units": "s"}"#,
            r#""1993-01-02T00:00:02Z""#,
        ),
        FunctionExample::gives(
            "2024-02-28",
            r#"{"delay": "36 h"}"#,
            r#""2024-02-29T12:00:00Z""#,
        ),
        FunctionExample::gives_nothing("1993-01-01", r#"{"$value": 5, "units": "m"}"#),
    ];

    fn bind(argument: Option<&str>) -> Result<Self> {
        let spelling = argument
            .map(unquoted)
            .filter(|spelling| !spelling.is_empty());
        let spelling = spelling.ok_or("expected a date, as in since(1993-01-01)")?;
        let epoch = text::parse_epoch(spelling)
            .filter(|&epoch| {
                has_valid_epoch(TimeUnit::Since {
                    seconds: 1.0,
                    epoch,
                })
            })
            .ok_or_else(|| format!("cannot read the date {spelling:?}; write it as ISO 8601"))?;
        Ok(Self(epoch))
    }

    fn apply(&self, value: &Value, object: &Object) -> Result<Option<Value<'static>>> {
        let amount = units::read_stored(value, object).filter(|_| !is_difference(object));
        let Some((number, seconds)) =
            amount.and_then(|amount| Some((amount.number, amount.unit.seconds()?)))
        else {
            object.not_understood(NO_DURATION);
            return Ok(None);
        };
        // A stored integer is exact, which `number` is not beyond 2^53.
        let number = bare_number(value).unwrap_or(Value::Float(number));
        Ok(self
            .axis(seconds, object)
            .and_then(|axis| axis.at(&number))
            .map(iso_8601))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        let is_time = units::declared_unit(dataset).is_some_and(|unit| unit.seconds().is_some());
        if !is_time {
            dataset.not_understood(NO_DURATION);
        }
        Ok(is_time)
    }

    fn apply_block(&self, block: &Block, dataset: &Object) -> Result<Option<Results>> {
        let unit = units::declared_unit(dataset).filter(|_| !is_difference(dataset));
        let axis = unit.and_then(|unit| self.axis(unit.seconds()?, dataset));
        Ok(axis.map(|axis| dates(block, &axis)))
    }
}

impl Since {
    /// The axis for amounts in a unit of this many seconds.
    fn axis(&self, seconds: f64, object: &Object) -> Option<Axis> {
        let epoch = self.0;
        Axis::new(
            TimeUnit::Since { seconds, epoch },
            calendar_of(object)?.without_leap_seconds(),
        )
    }
}

/// Whether any calendar has the epoch's date. That of 360 days has all that the Gregorian one lacks.
fn has_valid_epoch(unit: TimeUnit) -> bool {
    [Calendar::Gregorian, Calendar::Days360]
        .into_iter()
        .any(|calendar| Axis::new(unit, calendar).is_some())
}

/// A sum of instants is no instant, and nor is their spread or their count.
fn can_be_instant(object: &Object) -> bool {
    !is_difference(object) && !matches!(Origin::of(object), Origin::Sum | Origin::Count)
}

/// A number, or text that is only a number, as which JSON-based formats store time stamps.
fn bare_number(value: &Value) -> Option<Value<'static>> {
    match value {
        Value::Text(text) => {
            let digits = text.trim();
            digits
                .parse()
                .map(Value::Int)
                .or_else(|_| digits.parse().map(Value::Float))
                .ok()
        }
        _ => value.as_f64().map(|_| value.clone().into_owned()),
    }
}

fn iso_8601(Instant { date, time }: Instant) -> Value<'static> {
    let seconds = (time / SECOND) as i64;
    let mut text = String::with_capacity("2000-01-01T00:00:00Z".len());
    // `format!` would take most of the time of a large column.
    let mut push = |number: i64, after: &str| {
        text.extend([number / 10, number % 10].map(|digit| char::from(b'0' + digit as u8)));
        text.push_str(after);
    };
    let year = date.year.abs();
    push(year / 100 % 100, "");
    push(year % 100, "-");
    push(date.month, "-");
    push(date.day, "T");
    push(seconds / 3600, ":");
    push(seconds / 60 % 60, ":");
    push(seconds % 60, "Z");
    if year >= 10_000 {
        text.insert_str(0, &(year / 10_000).to_string());
    }
    if date.year < 0 {
        text.insert(0, '-');
    }
    text.into()
}
