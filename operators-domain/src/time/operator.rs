//! `$time`: comparing instants, whether they are stored as text or as numbers.

use std::ops::Range;

use h5q_plugin_sdk::{Comparisons, Example, Object, Operator, Result, Value};

use super::calendar::Calendar;
use super::declaration::axis_of;
use super::stamp::{Moment, Stamp};
use super::text;
use super::written::Unread;

const UNCLEAR: &str = "dates such as 03/06/2021, in which either number could be the month, match no $time and have no date";

pub(crate) struct Time {
    comparisons: Option<Comparisons<Moment>>,
    during: Option<Range<Moment>>,
}

impl Operator for Time {
    const NAME: &str = "$time";
    const SUMMARY: &str = "the instant, as text or a CF time, meets $eq $gt $gte $lt $lte $during";
    const EXAMPLES: &[Example] = &[
        Example::matches(
            r#"{"$gte": "2024-03", "$lt": "2024-04"}"#,
            r#"{"created": "2024-03-15 12:00"}"#,
        ),
        Example::rejects(
            r#"{"$gte": "2024-03"}"#,
            r#"{"created": "2024-03-01T00:30+02:00"}"#,
        ),
        Example::matches(
            r#"{"$eq": "2024-03-01"}"#,
            r#"{"$value": [58, 59], "units": "days since 2024-1-1", "calendar": "noleap"}"#,
        ),
        Example::matches(
            r#"{"$during": "2021-06"}"#,
            r#"{"created": "03-Jun-2021 12:00:00"}"#,
        ),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let compare =
            |bounds: &Value| Comparisons::parse(bounds, |bound| read_operand(bound, Stamp::moment));
        let (Some(members), Some(period)) = (operand.as_object(), operand.member("$during")) else {
            return Ok(Self {
                comparisons: Some(compare(operand)?),
                during: None,
            });
        };
        let bounds: Vec<_> = members
            .iter()
            .filter(|(name, _)| name != "$during")
            .cloned()
            .collect();
        Ok(Self {
            comparisons: (!bounds.is_empty())
                .then(|| compare(&Value::Object(bounds)))
                .transpose()?,
            during: Some(read_operand(period, Stamp::period)?),
        })
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let Some(moment) = read_stored(value, object)? else {
            return Ok(false);
        };
        let is_within_bounds =
            |comparisons: &Comparisons<Moment>| comparisons.hold(|bound| Some(moment.cmp(bound)));
        Ok(self.comparisons.as_ref().is_none_or(is_within_bounds)
            && self
                .during
                .as_ref()
                .is_none_or(|period| period.contains(&moment)))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        Ok(axis_of(dataset).is_some())
    }
}

fn read_operand<T>(operand: &Value, in_calendar: fn(Stamp, Calendar) -> Option<T>) -> Result<T> {
    let text = operand
        .as_text()
        .ok_or(r#"expected a date as text, such as "2024-03-01""#)?;
    // The calendar of 360 days has all the dates that other calendars have beyond the Gregorian one.
    let read = |stamp| {
        in_calendar(stamp, Calendar::Gregorian).or_else(|| in_calendar(stamp, Calendar::Days360))
    };
    Ok(text::stamp(text)
        .ok()
        .and_then(read)
        .ok_or_else(|| format!("cannot read the date {text:?}; write it as ISO 8601"))?)
}

pub(super) fn read_stored(value: &Value, object: &Object) -> Result<Option<Moment>> {
    Ok(match *value {
        Value::Int(steps) => axis_of(object).and_then(|axis| axis.at_integer(steps)),
        Value::Float(steps) => axis_of(object).and_then(|axis| axis.at_float(steps, f64::EPSILON)),
        Value::Single(steps) => {
            axis_of(object).and_then(|axis| axis.at_float(steps.into(), f32::EPSILON.into()))
        }
        _ => match value.as_text().map_or(Err(Unread::NoDate), text::stamp) {
            Ok(stamp) => stamp.moment(Calendar::Gregorian),
            Err(Unread::NoDate) => None,
            Err(Unread::Unclear) => {
                object.warn_once(UNCLEAR)?;
                None
            }
        },
    })
}
