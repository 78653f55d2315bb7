//! The one trait behind built-in, plugin and Python operators.

use std::cell::RefCell;

use crate::filter::{calls_of, suggestion};
use crate::memory::Tree;
use crate::profile::Meters;
use crate::{Call, Check, Filter, FilterError, Key, Plan, Registry, Value};

/// A `$name` that filters can use.
pub trait Operator: Send + Sync {
    /// Its name, summary and examples.
    fn describe(&self) -> Description;

    /// Checks and compiles an operand, once per query. The error says what would fit.
    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String>;
}

/// Where in a filter an operator stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// In a condition: `{KEY: {"$name": OPERAND}}`.
    Value,
    /// In a key's place: `{"$name": OPERAND}`.
    Object,
}

/// What help and tests know of an operator.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The name, with its `$`.
    pub name: String,
    /// What it tests, in one line.
    pub summary: String,
    /// Where it stands.
    pub role: Role,
    /// Who supplies it.
    pub origin: String,
    /// Uses with their expected results.
    pub examples: Vec<Example>,
}

impl Description {
    /// A built-in value operator without examples.
    pub fn new(name: &str, summary: &str) -> Self {
        let (name, summary) = (name.to_owned(), summary.to_owned());
        Self { name, summary, role: Role::Value, origin: "built-in".to_owned(), examples: Vec::new() }
    }

    /// The whole filter of one of the examples.
    pub fn example_filter(&self, example: &Example) -> Result<Filter, FilterError> {
        let call = Call::new(&self.name, Value::parse(&example.operand)?);
        if self.role == Role::Object {
            return Ok(Filter::Object(call));
        }
        let key = match Value::parse(&example.object)? {
            Value::Object(members) if !members.is_empty() => Key::parse(&members[0].0)?,
            _ => Key::parse("absent")?,
        };
        Ok(Filter::Condition(key, vec![call]))
    }

    /// Runs an example with the operators of `registry`, and says how it failed.
    pub fn run_example(&self, example: &Example, registry: &Registry) -> Result<(), String> {
        let run = || -> Result<bool, Box<dyn std::error::Error>> {
            let plan = Plan::new(&self.example_filter(example)?, registry)?;
            let Value::Object(members) = Value::parse(&example.object)? else {
                return Err("the example's object is no JSON object".into());
            };
            let named = members.iter().find(|(key, _)| key == "$name").and_then(|(_, name)| name.as_text());
            let path = named.unwrap_or("/example");
            let mut tree = Tree::new();
            tree.group(path);
            members.iter().for_each(|(key, value)| tree.set(path, key, value.clone()));
            Ok(tree.matches(&plan, path)?)
        };
        let outcome = match run() {
            Ok(matched) if matched == example.matches => return Ok(()),
            Ok(true) => "matched, but should not".to_owned(),
            Ok(false) => "should match, but did not".to_owned(),
            Err(error) => error.to_string(),
        };
        Err(format!("{} {} on {}: {outcome}", self.name, example.operand, example.object))
    }
}

/// One use of an operator, shown in help and run in tests.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The operand, as JSON.
    pub operand: String,
    /// The object's attributes and properties, as a JSON object. A value operator tests the first.
    pub object: String,
    /// Whether the object matches.
    pub matches: bool,
}

impl Example {
    /// An example from its fields.
    pub fn new(operand: &str, object: &str, matches: bool) -> Self {
        Self { operand: operand.to_owned(), object: object.to_owned(), matches }
    }
}

/// What an operator can ask while it binds.
#[derive(Clone, Copy)]
pub struct Binder<'a> {
    pub(crate) registry: &'a Registry,
    pub(crate) key: Option<&'a Key>,
    pub(crate) siblings: &'a [Call],
    pub(crate) meters: Option<&'a RefCell<Meters>>,
}

impl Binder<'_> {
    /// The key that the condition is on; `None` for an object operator.
    pub fn key(&self) -> Option<&Key> {
        self.key
    }

    /// The operand of another operator in the same condition, as `$options` is to `$regex`.
    pub fn sibling(&self, operator: &str) -> Option<&Value<'static>> {
        self.siblings.iter().find(|call| call.operator == operator).map(|call| &call.operand)
    }

    /// Binds a condition that is nested in an operand: operators, or a value to equal.
    pub fn condition(&self, condition: &Value<'_>) -> Result<Check, String> {
        calls_of(condition)
            .and_then(|calls| self.bind_all(&calls, Role::Value))
            .map_err(FilterError::into_message)
    }

    pub(crate) fn bind_all(&self, calls: &[Call], role: Role) -> Result<Check, FilterError> {
        let binder = Binder { siblings: calls, ..*self };
        let bind =
            |call: &Call| binder.bind(call, role).map_err(|message| FilterError::new(message, call.place));
        calls.iter().map(bind).collect::<Result<Vec<_>, _>>().map(Check::all)
    }

    fn bind(&self, call: &Call, role: Role) -> Result<Check, String> {
        let name = &call.operator;
        let (description, operator) = self.registry.entry(name).ok_or_else(|| self.unknown(name, role))?;
        match (description.role, role) {
            (Role::Value, Role::Object) => {
                Err(format!(r#"{name} tests a key's value: write {{KEY: {{"{name}": ...}}}}"#))
            }
            (Role::Object, Role::Value) => {
                Err(format!(r#"{name} tests a whole object: write {{"{name}": ...}}"#))
            }
            _ => {
                let check =
                    operator.bind(&call.operand, self).map_err(|reason| format!("{name}: {reason}"))?;
                Ok(match self.meters {
                    Some(meters) => meters.borrow_mut().attach(name, check),
                    None => check,
                })
            }
        }
    }

    fn unknown(&self, name: &str, role: Role) -> String {
        if let Some(hint) = self.registry.hint(name) {
            return format!("unknown operator {name}: {hint}");
        }
        let operators = self.registry.descriptions().filter(|it| it.role == role).map(|it| it.name.as_str());
        match role {
            Role::Value => format!("unknown operator {name}{}", suggestion(name, operators)),
            Role::Object => {
                let properties = crate::Property::all().map(|property| property.name());
                let known =
                    operators.chain(properties.chain(crate::filter::STRUCTURE_KEYS).map(|name| name as &str));
                format!("unknown property or operator {name}{}", suggestion(name, known))
            }
        }
    }
}
