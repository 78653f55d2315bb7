//! Running a plugin's examples through the real ABI, with no h5q at hand.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::abi::{Header, Reply, RequestAt, RequestHandler, request, status};
use crate::client::{ExampleInfo, Manifest, OperatorInfo};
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
        for example in &operator.examples {
            let check = if operator.is_function {
                check_function
            } else {
                check_operator
            };
            if let Err(reason) = check(operator, example) {
                let (operand, object) = (&example.operand, &example.object);
                failures.push(format!("{} {operand} on {object}: {reason}", operator.name));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

fn check_operator(operator: &OperatorInfo, example: &ExampleInfo) -> Result<(), String> {
    match operator_matches(operator, &example.operand, &example.object)? {
        matched if matched == example.matches => Ok(()),
        true => Err("matched, but should not".to_owned()),
        false => Err("should match, but did not".to_owned()),
    }
}

fn check_function(function: &OperatorInfo, example: &ExampleInfo) -> Result<(), String> {
    let argument = Some(example.operand.as_str()).filter(|argument| !argument.is_empty());
    let bound = function.bind(&argument.map_or(Value::Null, Value::from))?;
    let object = ExampleObject::parse(&example.object)?;
    let Some([(key, value), ..]) = object.members.as_object() else {
        return Err("the example's object has no member to apply the function to".to_owned());
    };
    let apply = |value: &Value<'_>| bound.call(value, key, &object);
    let result = match function.target {
        _ if is_numeric_dataset(key, value) && !bound.takes_numbers_of(key, &object)? => None,
        Target::Elements => apply_to_each(value, &apply)?,
        _ => apply(value)?,
    };
    let expected = example.result.as_deref().map(parse).transpose()?;
    match (&result, &expected) {
        (None, None) => Ok(()),
        (Some(result), Some(expected)) if are_equal(result, expected) => Ok(()),
        _ => Err(format!("gave {result:?}, but should give {expected:?}")),
    }
}

type Applied = Result<Option<Value<'static>>, String>;

/// As in h5q, an element without a result is null, and a list in which none has one is missing.
fn apply_to_each(value: &Value<'_>, apply: &dyn Fn(&Value<'_>) -> Applied) -> Applied {
    let Some(items) = value.as_list() else {
        return apply(value);
    };
    let results: Vec<_> = items
        .iter()
        .map(|item| apply_to_each(item, apply))
        .collect::<Result<_, _>>()?;
    let has_any = results.iter().any(Option::is_some);
    let or_null = results
        .into_iter()
        .map(|result| result.unwrap_or(Value::Null));
    Ok(has_any.then(|| Value::List(or_null.collect())))
}

/// As in a filter, 2 equals 2.0.
fn are_equal(result: &Value<'_>, expected: &Value<'_>) -> bool {
    match result.as_list().zip(expected.as_list()) {
        Some((results, wanted)) => {
            let mut pairs = results.iter().zip(wanted);
            results.len() == wanted.len() && pairs.all(|(one, other)| are_equal(one, other))
        }
        None if let Some(number) = result.as_decimal() => Some(number) == expected.as_f64(),
        None => result == expected,
    }
}

fn is_numeric_dataset(key: &str, value: &Value<'_>) -> bool {
    let is_number = |element: &Value<'_>| element.as_f64().is_some();
    key == "$value" && elements(value).iter().all(is_number)
}

/// Tests an example's object as h5q would: the first member is the key under test.
fn operator_matches(operator: &OperatorInfo, operand: &str, object: &str) -> Result<bool, String> {
    let bound = operator.bind(&parse(operand)?)?;
    let object = ExampleObject::parse(object)?;
    let members = object
        .members
        .as_object()
        .ok_or("the example's object is no JSON object")?;
    match (operator.target, members.first()) {
        (Target::Object, _) => bound.test(&Value::Null, "", &object),
        (_, None) => Ok(false),
        (Target::Whole, Some((key, value))) => bound.test(value, key, &object),
        (Target::Elements, Some((key, value))) => {
            if is_numeric_dataset(key, value) && !bound.takes_numbers_of(key, &object)? {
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

impl ExampleObject {
    fn parse(json: &str) -> Result<Self, String> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Ok(Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            members: parse(json)?,
        })
    }
}

impl RequestHandler for ExampleObject {
    fn handle(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        let name = argument.as_text().unwrap_or_default();
        let answer = match code {
            request::ID | request::FILE_ID => Some(Value::Int(self.id.into())),
            request::KEY if name == "$name" && self.members.member(name).is_none() => {
                Some("/example".into())
            }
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
                let to_itself = RequestAt::read(argument).filter(|to| to.path == "/");
                return to_itself.map_or(status::NO, |to| self.handle(to.code, to.argument, reply));
            }
            request::CHILDREN | request::WARN_ONCE => None,
            _ => return status::UNKNOWN,
        };
        answer
            .inspect(|answer| _ = reply.send(answer))
            .map_or(status::NO, |_| status::YES)
    }
}

/// Flattens nested lists in row-major order. A scalar is one element.
fn elements<'a>(value: &Value<'a>) -> Vec<Value<'a>> {
    value.as_list().map_or_else(
        || vec![value.clone()],
        |items| items.iter().flat_map(elements).collect(),
    )
}

fn parse(json: &str) -> Result<Value<'static>, String> {
    serde_json::from_str(json)
        .map(from_json)
        .map_err(|error| format!("{json} is not JSON: {error}"))
}

fn from_json(json: serde_json::Value) -> Value<'static> {
    use serde_json::Value as Json;
    match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => Value::Bool(truth),
        Json::Number(number) => number.as_i128().map_or(
            Value::Float(number.as_f64().unwrap_or(f64::NAN)),
            Value::Int,
        ),
        Json::String(text) => Value::Text(text.into()),
        Json::Array(items) => Value::List(items.into_iter().map(from_json).collect()),
        Json::Object(members) => Value::Object(
            members
                .into_iter()
                .map(|(key, value)| (key.into(), from_json(value)))
                .collect(),
        ),
    }
}
