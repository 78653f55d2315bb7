//! The function `date`: an instant in one spelling, however it is stored.

use h5q_plugin_sdk::{Function, FunctionExample, Object, Result, Value};

use super::declaration::axis_of;
use super::operator::read_stored;
use super::stamp::{Moment, SECOND};

pub(crate) struct DateOf;

impl Function for DateOf {
    const NAME: &str = "date";
    const SUMMARY: &str = "the instant, from text or a CF time, as 2024-03-01T07:00:00Z";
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
    ];

    fn bind(argument: Option<&str>) -> Result<Self> {
        match argument {
            None | Some("") => Ok(Self),
            Some(_) => Err("it takes no argument".into()),
        }
    }

    fn apply(&self, value: &Value, object: &Object) -> Result<Option<Value<'static>>> {
        Ok(read_stored(value, object)?.map(|moment| Value::Text(iso_8601(moment).into())))
    }

    fn takes_numbers_of(&self, dataset: &Object) -> Result<bool> {
        Ok(axis_of(dataset).is_some())
    }
}

fn iso_8601(Moment { date, time }: Moment) -> String {
    let seconds = (time / SECOND) as i64;
    format!(
        "{}{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z",
        if date.year < 0 { "-" } else { "" },
        date.year.abs(),
        date.month,
        date.day,
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
    )
}
