//! The function `length`.

use h5q_core::{Context, Description, Example, Fault, Function, Mapping, Transform, Value};

pub(crate) struct Length;

impl Function for Length {
    fn describe(&self) -> Description {
        let mut description =
            Description::of_function("length", "the characters of a text, or the items of a list");
        description.gives_way = true;
        description.examples = vec![
            Example::of_function("", r#"{"units": "°C"}"#, Some("2")),
            Example::of_function("", r#"{"$value": [[1, 2], [3, 4], [5, 6]]}"#, Some("3")),
            Example::of_function("", r#"{"run": 120}"#, None),
        ];
        description
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        match argument {
            None | Some("") => Ok(Mapping::whole(Self)),
            Some(_) => Err("it takes no argument".to_owned()),
        }
    }
}

impl Transform for Length {
    fn apply(&self, value: &Value<'_>, _: &Context<'_>) -> Result<Option<Value<'static>>, Fault> {
        let length = match value {
            Value::List(items) => Some(items.len()),
            other => other.as_text().map(|text| text.chars().count()),
        };
        Ok(length.map(|length| (length as u64).into()))
    }

    fn of_list_length(&self, length: u64) -> Option<Value<'static>> {
        Some(length.into())
    }
}
