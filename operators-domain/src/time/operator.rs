//! `$time`: comparing instants, whether they are stored as ISO 8601 text or as CF numbers.

use std::cell::RefCell;

use h5q_plugin_sdk::{Comparisons, Example, Object, Operator, Result, Value};

use super::axis::Axis;
use super::stamp::{Moment, read_moment};

pub(crate) struct Time(Comparisons<Moment>);

impl Operator for Time {
    const NAME: &str = "$time";
    const SUMMARY: &str = "the instant, as ISO 8601 text or a CF time, meets $eq $gt $gte $lt $lte";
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
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let bound = |bound: &Value| {
            let text = bound
                .as_text()
                .ok_or(r#"expected a date as text, such as "2024-03-01""#)?;
            Ok(read_moment(text)
                .ok_or_else(|| format!("cannot read the date {text:?}; write it as ISO 8601"))?)
        };
        Comparisons::parse(operand, bound).map(Self)
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        Ok(read(value, object).is_some_and(|moment| self.0.hold(|bound| Some(moment.cmp(bound)))))
    }
}

fn read(value: &Value, object: &Object) -> Option<Moment> {
    match *value {
        Value::Int(steps) => declared_axis(object)?.at_integer(steps),
        Value::Float(steps) => declared_axis(object)?.at_float(steps, f64::EPSILON),
        Value::Single(steps) => declared_axis(object)?.at_float(steps.into(), f32::EPSILON.into()),
        _ => read_moment(value.as_text()?),
    }
}

/// Looked up once for all the elements of a dataset.
fn declared_axis(object: &Object) -> Option<Axis> {
    thread_local!(static LAST: RefCell<(u64, String, Option<Axis>)> = RefCell::default());
    let text = |name: &str| {
        let value = object
            .attribute(&format!("{}_{name}", object.key()))
            .or_else(|| object.attribute(name))?;
        value.unwrapped().as_text().map(str::to_owned)
    };
    LAST.with_borrow_mut(|last| {
        if last.0 != object.id() || last.1 != object.key() {
            let axis = text("units")
                .and_then(|units| Axis::parse(&units, &text("calendar").unwrap_or_default()));
            *last = (object.id(), object.key().to_owned(), axis);
        }
        last.2
    })
}
