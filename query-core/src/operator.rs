//! The one trait behind built-in, plugin and Python operators.

use crate::filter::calls_of;
use crate::{Call, Check, FilterError, Key, Value};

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
    /// At the end of a key: `KEY|name(ARGUMENT)`. This is the role of every [`Function`](crate::Function).
    Function,
}

/// What help and tests know of an operator or a function.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The name. An operator's starts with `$`.
    pub name: String,
    /// What it tests, in one line.
    pub summary: String,
    /// Where it stands.
    pub role: Role,
    /// Who supplies it.
    pub origin: String,
    /// Uses with their expected results.
    pub examples: Vec<Example>,
    /// Whether it can answer differently for the same value. If so, none of its answers is remembered.
    pub depends_on_state: bool,
    /// Whether it looks at nothing but the value. An index then tries it once for each distinct value.
    pub reads_only_value: bool,
    /// Whether it takes a dataset's values as physical amounts, to which the format's conversions apply.
    pub is_physical: bool,
    /// Whether a plugin's operator of the same name takes its place, without a warning.
    pub gives_way: bool,
}

impl Description {
    /// A built-in value operator without examples.
    pub fn new(name: &str, summary: &str) -> Self {
        Self {
            name: name.to_owned(),
            summary: summary.to_owned(),
            role: Role::Value,
            origin: "built-in".to_owned(),
            examples: Vec::new(),
            depends_on_state: false,
            reads_only_value: false,
            is_physical: false,
            gives_way: false,
        }
    }

    /// A built-in function without examples.
    pub fn of_function(name: &str, summary: &str) -> Self {
        Self {
            role: Role::Function,
            ..Self::new(name, summary)
        }
    }
}

/// One use of an operator, shown in help and run in tests.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The operand, as JSON; or a function's argument as it is written, empty if there is none.
    pub operand: String,
    /// The object's attributes and properties, as a JSON object. A value operator tests the first.
    pub object: String,
    /// Whether the object matches, or a function has a result.
    pub matches: bool,
    /// A function's result, as JSON.
    pub result: Option<String>,
}

impl Example {
    /// An example from its fields.
    pub fn new(operand: &str, object: &str, matches: bool) -> Self {
        Self {
            operand: operand.to_owned(),
            object: object.to_owned(),
            matches,
            result: None,
        }
    }

    /// A function's example. Without a result, the key is missing.
    pub fn of_function(argument: &str, object: &str, result: Option<&str>) -> Self {
        Self {
            result: result.map(str::to_owned),
            ..Self::new(argument, object, result.is_some())
        }
    }
}

/// Binds calls to the operators that they name.
pub(crate) trait BindCalls {
    /// Binds a condition on `key`, or with no key an object operator.
    fn bind_calls(
        &self,
        calls: &[Call],
        key: Option<&Key>,
        role: Role,
    ) -> Result<Check, FilterError>;

    /// Notes that the call being bound has to run on the real objects, and not on an index's distinct values.
    fn require_objects(&self);
}

/// What an operator can ask while it binds.
#[derive(Clone, Copy)]
pub struct Binder<'a> {
    pub(crate) operators: &'a dyn BindCalls,
    pub(crate) key: Option<&'a Key>,
    pub(crate) call: &'a Call,
    pub(crate) siblings: &'a [Call],
}

impl Binder<'_> {
    /// The key that the condition is on; `None` for an object operator.
    pub fn key(&self) -> Option<&Key> {
        self.key
    }

    /// Whether the operand stood without quotes in the short form, where `5` may mean the number or the text.
    pub fn is_unquoted(&self) -> bool {
        self.call.quoting.is_unquoted
    }

    /// The operand of another operator in the same condition, as `$options` is to `$regex`.
    pub fn sibling(&self, operator: &str) -> Option<&Value<'static>> {
        self.siblings
            .iter()
            .find(|call| call.operator == operator)
            .map(|call| &call.operand)
    }

    /// Declares that the check can fail on some values, so an index must not prune a file that it would run on.
    pub fn declare_fallible(&self) {
        self.operators.require_objects();
    }

    /// Binds a condition that is nested in an operand: operators, or a value to equal.
    pub fn condition(&self, condition: &Value<'_>) -> Result<Check, String> {
        calls_of(condition)
            .and_then(|calls| self.operators.bind_calls(&calls, self.key, Role::Value))
            .map_err(FilterError::into_message)
    }
}
