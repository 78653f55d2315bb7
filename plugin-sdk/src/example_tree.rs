//! The small file that an example describes, as the test kit's stand-in for h5q.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::abi::{Reply, RequestAt, RequestHandler, request, scan, status};
use crate::{Block, Numbers, Value};

type Members = Vec<(Cow<'static, str>, Value<'static>)>;

pub(crate) struct ExampleTree {
    /// Each object's id and members, by its path. The root's path is empty.
    objects: BTreeMap<String, (u64, Members)>,
    under_test: String,
    /// An example without other objects is its own root, and has no other relatives.
    is_alone: bool,
}

impl ExampleTree {
    pub(crate) fn parse(json: &str) -> Result<Self, String> {
        let object = parse(json)?;
        let path = object.member("$name").and_then(Value::as_text);
        let under_test = path.unwrap_or("/example").trim_end_matches('/').to_owned();
        let Value::Object(members) = object else {
            return Err("the example's object is no JSON object".to_owned());
        };
        let mut tree = Self {
            objects: BTreeMap::new(),
            under_test: under_test.clone(),
            is_alone: true,
        };
        tree.members_at(&under_test);
        for (key, value) in members {
            match value {
                Value::Object(members) if key.starts_with('/') => {
                    tree.is_alone = false;
                    tree.members_at(key.trim_end_matches('/')).extend(members);
                }
                _ => tree.members_at(&under_test).push((key, value)),
            }
        }
        Ok(tree)
    }

    /// Makes the object and the groups above it, if they are absent.
    fn members_at(&mut self, path: &str) -> &mut Members {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        if let Some((parent, _)) = path.rsplit_once('/') {
            self.members_at(parent);
        }
        let new = || (NEXT_ID.fetch_add(1, Relaxed), Vec::new());
        &mut self.objects.entry(path.to_owned()).or_insert_with(new).1
    }

    pub(crate) fn under_test(&self) -> ExampleObject<'_> {
        ExampleObject {
            tree: self,
            path: &self.under_test,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ExampleObject<'a> {
    tree: &'a ExampleTree,
    path: &'a str,
}

impl<'a> ExampleObject<'a> {
    pub(crate) fn members(self) -> &'a Members {
        &self.tree.objects[self.path].1
    }

    fn member(self, name: &str) -> Option<&'a Value<'static>> {
        let mut members = self.members().iter();
        members.find(|(key, _)| key == name).map(|(_, value)| value)
    }

    fn at(self, path: &str) -> Option<Self> {
        if self.tree.is_alone {
            return (path == "/").then_some(self);
        }
        let mut reached = if path.starts_with('/') { "" } else { self.path };
        for step in path.split('/').filter(|step| !matches!(*step, "" | ".")) {
            reached = match step {
                ".." => reached.rsplit_once('/')?.0,
                name => {
                    self.tree
                        .objects
                        .get_key_value(&format!("{reached}/{name}"))?
                        .0
                }
            };
        }
        Some(Self {
            path: reached,
            ..self
        })
    }

    fn children(self) -> Value<'static> {
        let paths = self
            .tree
            .objects
            .keys()
            .filter_map(|path| path.rsplit_once('/'));
        let names = paths.filter(|(parent, _)| *parent == self.path);
        Value::List(names.map(|(_, name)| name.to_owned().into()).collect())
    }

    fn attributes(self) -> Value<'static> {
        let mut attributes = self.members().clone();
        attributes.retain(|(name, _)| !name.starts_with('$'));
        attributes.sort_by(|a, b| a.0.cmp(&b.0));
        Value::Object(attributes)
    }

    /// A member of the example, or else a key with a path, with steps, or for a property that follows from the rest.
    fn get(self, key: &str) -> Option<Value<'static>> {
        if let Some(written) = self.member(key) {
            return Some(written.clone());
        }
        if key.starts_with(['/', '.']) {
            let (path, key) = key.split_once('@').unwrap_or((key, "$value"));
            return self.at(path)?.get(key);
        }
        let Some((whole, step)) = key.rsplit_once('.') else {
            return self.property(key);
        };
        match self.get(whole)? {
            Value::List(items) => items.get(step.parse::<usize>().ok()?).cloned(),
            whole => whole.member(step).cloned(),
        }
    }

    fn property(self, name: &str) -> Option<Value<'static>> {
        let is_dataset = self.member("$value").or(self.member("$shape")).is_some();
        let count = |count: usize| Value::Int(count as i128);
        let floats =
            || Some(self.numbers()?.block().valid_floats()).filter(|floats| !floats.is_empty());
        let extreme = |is_better: fn(&f64, &f64) -> bool| {
            let numbers = elements(self.member("$value")?)
                .into_iter()
                .filter(|element| element.as_f64().is_some());
            numbers.reduce(|best, next| match next.as_f64().zip(best.as_f64()) {
                Some((number, so_far)) if is_better(&number, &so_far) => next,
                _ => best,
            })
        };
        Some(match name {
            "$name" if self.path.is_empty() => "/".into(),
            "$name" => self.path.to_owned().into(),
            "$basename" => self.path.rsplit('/').next()?.to_owned().into(),
            "$depth" => count(self.path.matches('/').count()),
            "$kind" => if is_dataset { "dataset" } else { "group" }.into(),
            "$attrs" => self.attributes(),
            "$shape" => Value::List(
                shape_of(self.member("$value")?)
                    .into_iter()
                    .map(count)
                    .collect(),
            ),
            "$ndim" => count(self.get("$shape")?.as_list()?.len()),
            "$size" => {
                let shape = self.get("$shape")?;
                count(
                    shape
                        .as_list()?
                        .iter()
                        .filter_map(Value::as_f64)
                        .product::<f64>() as usize,
                )
            }
            "$min" => extreme(f64::lt)?,
            "$max" => extreme(f64::gt)?,
            "$mean" => floats()
                .map(|floats| floats.iter().sum::<f64>() / floats.len() as f64)?
                .into(),
            _ => return None,
        })
    }

    /// The elements of `$value`, if all are numbers or null.
    pub(crate) fn numbers(self) -> Option<ExampleNumbers> {
        let elements = elements(self.member("$value")?);
        let integer = |element: &Value<'_>| match *element {
            Value::Int(number) => i64::try_from(number).ok(),
            _ => None,
        };
        let float = |element: &Value<'_>| match element {
            Value::Null => Some(f64::NAN),
            number => number.as_f64(),
        };
        let integers = elements.iter().map(integer).collect::<Option<_>>();
        let floats = || elements.iter().map(float).collect::<Option<_>>();
        integers
            .map(ExampleNumbers::Integers)
            .or_else(|| floats().map(ExampleNumbers::Floats))
    }

    /// Sends the numbers two at a time, so that even a short example crosses the end of a block.
    fn scan(self, mode: &Value<'_>, reply: Reply<'_>) -> Option<()> {
        let numbers = self.numbers()?;
        let pairs: Vec<_> = match &numbers {
            ExampleNumbers::Integers(integers) => integers.chunks(2).map(Numbers::I64).collect(),
            ExampleNumbers::Floats(floats) => floats.chunks(2).map(Numbers::F64).collect(),
        };
        let has_tickets = *mode != Value::Int(scan::SEQUENTIAL.into());
        // Each block is merged at once, so all can have the ticket 0.
        let send = |pair| {
            reply.send(&Block::new(pair, None).to_raw())
                && (!has_tickets || reply.send(&Value::Int(0)))
        };
        pairs.into_iter().all(send).then_some(())
    }
}

pub(crate) enum ExampleNumbers {
    Integers(Vec<i64>),
    Floats(Vec<f64>),
}

impl ExampleNumbers {
    pub(crate) fn block(&self) -> Block<'_> {
        match self {
            Self::Integers(integers) => Block::new(Numbers::I64(integers), None),
            Self::Floats(floats) => Block::new(Numbers::F64(floats), None),
        }
    }
}

impl RequestHandler for ExampleObject<'_> {
    fn handle(&self, code: u32, argument: &Value<'_>, reply: Reply<'_>) -> u32 {
        let name = argument.as_text().unwrap_or_default();
        let id_of = |path: &str| Some(Value::Int(self.tree.objects[path].0.into()));
        let answer = match code {
            request::ID => id_of(self.path),
            request::FILE_ID => id_of(&self.tree.under_test),
            request::ATTRIBUTE => self.member(name).cloned(),
            request::KEY => self.get(name),
            request::ATTRIBUTES => Some(self.attributes()),
            request::BLOCKS => self
                .member("$value")
                .map(|value| Value::List(elements(value))),
            request::SCAN => {
                return self
                    .scan(argument, reply)
                    .map_or(status::FAILED, |()| status::YES);
            }
            request::AT => {
                let forward =
                    |to: RequestAt<'_>| Some(self.at(to.path)?.handle(to.code, to.argument, reply));
                return RequestAt::read(argument)
                    .and_then(forward)
                    .unwrap_or(status::NO);
            }
            request::CHILDREN => Some(self.children()),
            request::WARN_ONCE => None,
            _ => return status::UNKNOWN,
        };
        answer
            .inspect(|answer| _ = reply.send(answer))
            .map_or(status::NO, |_| status::YES)
    }
}

/// The lengths of nested lists, judged by the first item at each level.
fn shape_of(value: &Value<'_>) -> Vec<usize> {
    let levels = std::iter::successors(value.as_list(), |items| items.first()?.as_list());
    levels.map(<[_]>::len).collect()
}

/// Flattens nested lists in row-major order. A scalar is one element.
pub(crate) fn elements<'a>(value: &Value<'a>) -> Vec<Value<'a>> {
    value.as_list().map_or_else(
        || vec![value.clone()],
        |items| items.iter().flat_map(elements).collect(),
    )
}

pub(crate) fn parse(json: &str) -> Result<Value<'static>, String> {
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
