//! The steps of a dotted key such as `a.b.0`.

use crate::Value;
use crate::syntax::Literal;

impl<'a> Value<'a> {
    /// Follows the steps of a dotted key through members, indices and JSON text.
    ///
    /// As in MongoDB, a name applied to a list is applied to each of its elements.
    pub(crate) fn descend(&self, steps: &[String]) -> Option<Value<'a>> {
        let Some((step, rest)) = steps.split_first() else {
            return Some(self.clone());
        };
        match self {
            Self::Object(_) => self.member(step)?.descend(rest),
            Self::List(items) => match step.parse::<usize>() {
                Ok(index) => items.get(index)?.descend(rest),
                Err(_) => {
                    let found: Vec<_> = items
                        .iter()
                        .filter_map(|item| item.descend(steps))
                        .collect();
                    (!found.is_empty()).then_some(Self::List(found))
                }
            },
            Self::Text(text) => parse_container(text)?.descend(steps),
            _ => None,
        }
    }
}

/// The object or list that a text attribute holds, if it holds one.
fn parse_container(text: &str) -> Option<Value<'static>> {
    if !text.trim_start().starts_with(['{', '[']) {
        return None;
    }
    // Python's `json.dumps` writes a bare NaN, which only the lenient parser takes.
    serde_json::from_str(text)
        .map(from_serde)
        .ok()
        .or_else(|| Literal::parse(text).map(Literal::into_value).ok())
}

fn from_serde(json: serde_json::Value) -> Value<'static> {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => Value::Bool(truth),
        Json::Number(number) => number
            .as_i128()
            .map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Value::Int),
        Json::String(text) => text.into(),
        Json::Array(items) => items.into_iter().map(from_serde).collect(),
        Json::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(key, value)| (key.into(), from_serde(value)))
                .collect(),
        ),
    }
}
