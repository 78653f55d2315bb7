//! Reading an instant from a filter's operand, or from a stored value.

use std::ops::Range;

use h5q_plugin_sdk::{Object, Result, Value};

use super::calendar::Calendar;
use super::declaration::axis_of;
use super::informal::DateError;
use super::instant::Instant;
use super::text;

const AMBIGUOUS: &str = "dates such as 03/06/2021, in which either number could be the month, match no $time and have no date";
const NO_TIME: &str = "none is a date, or a number with a time unit such as days since 2000-01-01. \
    To give an epoch, write KEY|since(2000-01-01) or KEY|date(s since 1970-01-01)";

/// The start of the date in an operand.
pub(super) fn operand_start(operand: &Value) -> Result<Instant> {
    operand_period(operand).map(|period| period.start)
}

/// All of the year, month, day or shorter time that an operand writes.
pub(super) fn operand_period(operand: &Value) -> Result<Range<Instant>> {
    let text = operand
        .as_text()
        .ok_or(r#"expected a date as text, such as "2024-03-01""#)?;
    Ok(period(text)
        .ok_or_else(|| format!("cannot read the date {text:?}; write it as ISO 8601"))?)
}

/// The period that a text writes, in whichever calendar has that date.
pub(super) fn period(text: &str) -> Option<Range<Instant>> {
    let parsed = text::parse_date(text).ok()?;
    // The calendar of 360 days has all the dates that other calendars have beyond the Gregorian one.
    parsed
        .period(Calendar::Gregorian)
        .or_else(|| parsed.period(Calendar::Days360))
}

/// The instant that the value under test stands for. The host is told of a value that is no kind of time.
pub(super) fn read_stored(value: &Value, object: &Object) -> Result<Option<Instant>> {
    match value.as_text().map(text::parse_date) {
        Some(Ok(parsed)) => return Ok(parsed.instant(Calendar::Gregorian)),
        Some(Err(DateError::Ambiguous)) => object.warn_once(AMBIGUOUS)?,
        None if let Some(axis) = axis_of(object) => return Ok(axis.at(value)),
        Some(Err(DateError::NotADate)) | None => object.not_understood(NO_TIME),
    }
    Ok(None)
}

/// Whether the numbers under the dataset's key are instants. If not, the host is told.
pub(super) fn holds_instants(dataset: &Object) -> bool {
    let has_axis = axis_of(dataset).is_some();
    if !has_axis {
        dataset.not_understood(NO_TIME);
    }
    has_axis
}
