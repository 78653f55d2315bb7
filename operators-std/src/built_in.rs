//! The table entry that defines a built-in operator, and helpers for checking operands.

use h5q_core::{Binder, Check, Context, Description, Example, Operator, Value};

/// The compiled check, or a message that says what the operand should have been.
pub(crate) type BindResult = Result<Check, String>;

/// One built-in operator. Its examples are both its help and its tests.
#[derive(Clone, Copy)]
pub(crate) struct BuiltIn {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// Operand, object, and whether it matches.
    pub(crate) examples: &'static [(&'static str, &'static str, bool)],
    pub(crate) bind: fn(&Value<'_>, &Binder<'_>) -> BindResult,
}

impl Operator for BuiltIn {
    fn describe(&self) -> Description {
        let mut description = Description::new(self.name, self.summary);
        description.reads_only_value = true;
        // A plugin may have had one of these names before h5q did, and keeps it.
        description.gives_way = self.name.starts_with("$bits");
        description.examples = self
            .examples
            .iter()
            .map(|&(operand, object, matches)| Example::new(operand, object, matches))
            .collect();
        description
    }

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> BindResult {
        (self.bind)(operand, binder)
    }
}

/// A check that holds if the value, or any element of a list, passes `test`.
pub(crate) fn each(test: impl Fn(&Value<'_>) -> bool + Send + Sync + 'static) -> Check {
    Check::each(move |value: &Value<'_>, _: &Context<'_>| Ok(test(value)))
}

pub(crate) fn list<'a>(operand: &'a Value<'a>) -> Result<&'a [Value<'a>], String> {
    match operand {
        Value::List(items) => Ok(items),
        other => Err(expected("a list", other)),
    }
}

pub(crate) fn text<'a>(operand: &'a Value<'_>) -> Result<&'a str, String> {
    operand.as_text().ok_or_else(|| expected("text", operand))
}

/// The message for an operand of the wrong type, with the start of that operand.
pub(crate) fn expected(what: &str, operand: &Value<'_>) -> String {
    format!(
        "expected {what}, found {}",
        operand.to_json().chars().take(60).collect::<String>()
    )
}

/// Refuses `{"$eq": /a/}` and the like, where the pattern would be compared as an object and never match.
///
/// `instead` is the spelling to suggest.
pub(crate) fn refuse_pattern(operand: &Value<'_>, instead: &str) -> Result<(), String> {
    match operand.member("$regex") {
        Some(_) => Err(format!(
            "expected a value, found a pattern; write {instead}"
        )),
        None => Ok(()),
    }
}
