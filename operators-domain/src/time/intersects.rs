//! `$timeIntersects`: whether an object's time coverage meets a period.

use std::ops::Range;

use h5q_plugin_sdk::{Example, Object, Operator, Result, Target, Value};

use super::coverage::coverage_of;
use super::instant::Instant;
use super::reading::operand_period;

const JUNE: &str = r#"{"time_coverage_start": "2021-06-01", "time_coverage_end": "2021-06-30"}"#;
const NO_COVERAGE: &str = "none has a time coverage, which is the attributes time_coverage_start and \
    time_coverage_end, or a group's time coordinate. To test one key, write {KEY: {\"$time\": {\"$during\": DATE}}}";

/// A period whose end is excluded. `None` leaves that side open.
pub(crate) struct TimeIntersects {
    start: Option<Instant>,
    end: Option<Instant>,
}

impl Operator for TimeIntersects {
    const NAME: &str = "$timeIntersects";
    const SUMMARY: &str =
        "the object's ACDD coverage, or a group's time coordinate, meets a date or [FROM, TO]";
    const TARGET: Target = Target::Object;
    const PHYSICAL: bool = true;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches(r#""2021-06-30T18:00""#, JUNE),
        Example::matches(r#"["2020", "2021-06"]"#, JUNE),
        Example::rejects(r#"["2021-07", null]"#, JUNE),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let (from, to) = match operand {
            Value::List(dates) if let [from, to] = &dates[..] => (from, to),
            Value::Null | Value::List(_) | Value::Object(_) => {
                return Err(r#"expected a date, or [FROM, TO] such as ["2020-03", "2021"], where null is open"#.into());
            }
            date => (date, date),
        };
        let start = period_unless_open(from)?.map(|period| period.start);
        let end = period_unless_open(to)?.map(|period| period.end);
        if start.zip(end).is_some_and(|(start, end)| start >= end) {
            return Err("expected [FROM, TO] with the earlier date first".into());
        }
        Ok(Self { start, end })
    }

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {
        let Some(coverage) = coverage_of(object)? else {
            object.not_understood(NO_COVERAGE);
            return Ok(false);
        };
        Ok(self.start.is_none_or(|start| start < coverage.end)
            && self.end.is_none_or(|end| coverage.start < end))
    }
}

fn period_unless_open(date: &Value) -> Result<Option<Range<Instant>>> {
    match date {
        Value::Null => Ok(None),
        // A year without quotes arrives as a number.
        Value::Int(digits) => operand_period(&format!("{digits:04}").as_str().into()).map(Some),
        _ => operand_period(date).map(Some),
    }
}
