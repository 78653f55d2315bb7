//! The one trait behind built-in, plugin and Python operators.

use crate::filter::calls_of;
use crate::{Call, Catalog, Check, Description, FilterError, Key, Role, Value};

/// A `$name` that filters can use.
pub trait Operator: Send + Sync {
    /// Its name, summary and examples.
    fn describe(&self) -> Description;

    /// Checks and compiles an operand, once per query. The error says what would fit.
    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Result<Check, String>;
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

    fn catalog(&self) -> &Catalog;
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

    /// The statistics that keys can name, and the units of results.
    pub fn catalog(&self) -> &Catalog {
        self.operators.catalog()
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
