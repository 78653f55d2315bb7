//! Running a plugin's examples through the real ABI, with no h5q at hand.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::abi::{Answer, Forwarded, Header, Reply, request, status};
use crate::client::{Declared, DeclaredExample, Manifest};
use crate::{Target, Value};

/// Runs every example of the plugin that [`export_plugin!`](crate::export_plugin) made `H5Q_PLUGIN` for.
///
/// # Panics
///
/// If an example fails, or an operator has none. The message lists them all.
#[track_caller]
pub fn check_examples(plugin: &'static Header) {
    let manifest = Manifest::read(plugin).unwrap_or_else(|reason| panic!("not a plugin: {reason}"));
    let mut failures = Vec::new();
    for operator in &manifest.operators {
        if operator.examples.is_empty() {
            failures.push(format!("{} has no examples", operator.name));
        }
        for DeclaredExample {
            operand,
            object,
            matches: expected,
        } in &operator.examples
        {
            let outcome = match run(operator, operand, object) {
                Ok(matched) if matched == *expected => continue,
                Ok(true) => "matched, but should not".to_owned(),
                Ok(false) => "should match, but did not".to_owned(),
                Err(reason) => reason,
            };
            failures.push(format!(
                "{} {operand} on {object}: {outcome}",
                operator.name
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn run(operator: &Declared, operand: &str, object: &str) -> Result<bool, String> {
    static NEXT_ID: AtomicU64 = AtomicU64::new(1);
    let bound = operator.bind(&parse(operand)?)?;
    let object = ExampleObject {
        id: NEXT_ID.fetch_add(1, Relaxed),
        members: parse(object)?,
    };
    let members = object
        .members
        .as_object()
        .ok_or("the example's object is no JSON object")?;
    match (operator.target, members.first()) {
        (Target::Object, _) => bound.test(&Value::Null, "", &object),
        (_, None) => Ok(false),
        (Target::Whole, Some((key, value))) => bound.test(value, key, &object),
        (Target::Elements, Some((key, value))) => {
            let is_numeric_dataset = key == "$value"
                && elements(value)
                    .iter()
                    .all(|element| element.as_f64().is_some());
            if is_numeric_dataset && !bound.takes_numbers_of(key, &object)? {
                return Ok(false);
            }
            let mut outcomes = elements(value)
                .into_iter()
                .map(|element| bound.test(&element, key, &object));
            outcomes
                .find(|outcome| *outcome != Ok(false))
                .unwrap_or(Ok(false))
        }
    }
}

/// An object that stands alone: it is its own root, and has no other relatives.
struct ExampleObject {
    id: u64,
    members: Value<'static>,
}

impl Answer for ExampleObject {
    fn answer(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        let name = argument.as_text().unwrap_or_default();
        let answer = match code {
            request::ID | request::FILE_ID => Some(Value::Int(self.id.into())),
            request::KEY if name == "$name" => Some(
                self.members
                    .member(name)
                    .cloned()
                    .unwrap_or("/example".into()),
            ),
            request::ATTRIBUTE | request::KEY => self.members.member(name).cloned(),
            request::ATTRIBUTES => self.members.as_object().map(|members| {
                let mut attributes: Vec<_> = members
                    .iter()
                    .filter(|(name, _)| !name.starts_with('$'))
                    .cloned()
                    .collect();
                attributes.sort_by(|a, b| a.0.cmp(&b.0));
                Value::Object(attributes)
            }),
            request::BLOCKS => self
                .members
                .member("$value")
                .map(|value| Value::List(elements(value))),
            request::AT => {
                let to_itself = Forwarded::read(argument).filter(|to| to.path == "/");
                return to_itself.map_or(status::NO, |to| self.answer(to.code, to.argument, reply));
            }
            request::CHILDREN | request::WARN_ONCE => None,
            _ => return status::UNKNOWN,
        };
        answer
            .inspect(|answer| _ = reply.send(answer))
            .map_or(status::NO, |_| status::YES)
    }
}

fn elements<'a>(value: &Value<'a>) -> Vec<Value<'a>> {
    value.as_list().map_or_else(
        || vec![value.clone()],
        |items| items.iter().flat_map(elements).collect(),
    )
}

fn parse(json: &str) -> Result<Value<'static>, String> {
    serde_json::from_str(json)
        .map(convert)
        .map_err(|error| format!("{json} is not JSON: {error}"))
}

fn convert(json: serde_json::Value) -> Value<'static> {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => Value::Bool(truth),
        Json::Number(number) => number.as_i128().map_or(
            Value::Float(number.as_f64().unwrap_or(f64::NAN)),
            Value::Int,
        ),
        Json::String(text) => Value::Text(text.into()),
        Json::Array(items) => Value::List(items.into_iter().map(convert).collect()),
        Json::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(key, value)| (key.into(), convert(value)))
                .collect(),
        ),
    }
}
