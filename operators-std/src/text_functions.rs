//! The functions `match` and `text`.

use h5q_core::{
    Context, Description, Example, Fault, Function, Mapping, Property, Transform, Value, text,
};

use crate::pattern::Pattern;

pub(crate) struct Match;

impl Function for Match {
    fn describe(&self) -> Description {
        let mut description = Description::of_function(
            "match",
            "a pattern's first group in a text, or else its whole match",
        );
        description.gives_way = true;
        description.examples = vec![
            Example::of_function(
                r#""Version=(\w+)""#,
                r#"{"header": "Version=V04;"}"#,
                Some(r#""V04""#),
            ),
            Example::of_function(r#""\d+\)""#, r#"{"title": "scan (12)"}"#, Some(r#""12)""#)),
            Example::of_function(r#""\d""#, r#"{"title": "none"}"#, None),
        ];
        description
    }

    fn bind(&self, argument: Option<&str>) -> Result<Mapping, String> {
        let argument = argument
            .filter(|argument| !argument.is_empty())
            .ok_or(r#"it takes a pattern: match("run (\d+)")"#)?;
        let unquoted = ['"', '\'']
            .into_iter()
            .find_map(|quote| argument.strip_prefix(quote)?.strip_suffix(quote));
        Ok(Mapping::each(FirstGroup(Pattern::new(
            unquoted.unwrap_or(argument),
            false,
        )?)))
    }
}

struct FirstGroup(Pattern);

impl Transform for FirstGroup {
    fn apply(&self, value: &Value<'_>, _: &Context<'_>) -> Result<Option<Value<'static>>, Fault> {
        let found = value
            .as_text()
            .map(|text| self.0.first_group(text))
            .transpose()?;
        Ok(found.flatten().map(|found| found.to_owned().into()))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        dtype(context) == "enum"
    }
}

pub(crate) struct Text;

impl Function for Text {
    fn describe(&self) -> Description {
        let mut description =
            Description::of_function("text", "8-bit integers as text, up to the first NUL");
        description.gives_way = true;
        description.examples = vec![
            Example::of_function("", r#"{"bytes": [104, 105, 0, 33]}"#, Some(r#""hi""#)),
            Example::of_function("", r#"{"bytes": [[-62], [-80]]}"#, Some(r#""°""#)),
            Example::of_function("", r#"{"counts": [300, 1]}"#, None),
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

impl Transform for Text {
    fn apply(&self, value: &Value<'_>, _: &Context<'_>) -> Result<Option<Value<'static>>, Fault> {
        if let Some(text) = value.unwrapped().as_text() {
            return Ok(Some(text.to_owned().into()));
        }
        let mut bytes = Vec::new();
        Ok(collect_bytes(value, &mut bytes).map(|()| {
            let before_nul = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
            text::decode(before_nul).into_owned().into()
        }))
    }

    fn takes_numbers_of(&self, context: &Context<'_>) -> bool {
        matches!(&*dtype(context), "int8" | "uint8" | "vlen" | "array" | "")
    }
}

fn dtype(context: &Context<'_>) -> String {
    context
        .subject
        .property(Property::Dtype)
        .map(|dtype| dtype.to_string())
        .unwrap_or_default()
}

/// `None` unless all the numbers are bytes. A missing one is padding, as NUL is.
fn collect_bytes(value: &Value<'_>, bytes: &mut Vec<u8>) -> Option<()> {
    if let Value::List(items) = value {
        return items.iter().try_for_each(|item| collect_bytes(item, bytes));
    }
    let number = value
        .as_f64()
        .map(|number| if number.is_nan() { 0.0 } else { number })?;
    (number.fract() == 0.0 && (-128.0..256.0).contains(&number))
        .then(|| bytes.push(number as i16 as u8))
}
