//! The steps of a dotted key such as `a.b.0`.

use crate::Value;
use crate::syntax::Literal;

const ALL_MEMBERS: &str = "*";

impl<'a> Value<'a> {
    /// Follows the steps of a dotted key through members, indices and JSON text.
    ///
    /// As in MongoDB, a name applied to a list is applied to each of its elements.
    pub(crate) fn descend(&self, steps: &[String]) -> Option<Value<'a>> {
        let Some((step, rest)) = steps.split_first() else {
            return Some(self.clone());
        };
        match self {
            Self::Object(members) => match self.member(step) {
                Some(member) => member.descend(rest),
                None if step == ALL_MEMBERS => {
                    descend_each(members.iter().map(|(_, member)| member), rest)
                }
                None => self.descend_into_dotted_name(steps),
            },
            Self::List(items) => match step.parse::<usize>() {
                Ok(index) => items.get(index)?.descend(rest),
                Err(_) if step == ALL_MEMBERS => {
                    descend_each(items, steps).or_else(|| descend_each(items, rest))
                }
                Err(_) => descend_each(items, steps),
            },
            Self::Text(text) => parse_container(text)?.descend(steps),
            _ => None,
        }
    }

    /// Takes several steps for the name of one member, as `$attrs.a.b` needs for the attribute `a.b`.
    fn descend_into_dotted_name(&self, steps: &[String]) -> Option<Value<'a>> {
        (2..=steps.len()).find_map(|taken| {
            self.member(&steps[..taken].join("."))?
                .descend(&steps[taken..])
        })
    }
}

/// What the steps find in each of some values; `None` if they find nothing.
fn descend_each<'v, 'a: 'v>(
    values: impl IntoIterator<Item = &'v Value<'a>>,
    steps: &[String],
) -> Option<Value<'a>> {
    let found: Vec<_> = values
        .into_iter()
        .filter_map(|value| value.descend(steps))
        .collect();
    (!found.is_empty()).then_some(Value::List(found))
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
