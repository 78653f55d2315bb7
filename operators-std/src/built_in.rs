//! The form in which built-in operators are listed, and what they share in checking their operands.

use h5q_core::{Binder, Check, Context, Description, Example, Operator, Value};

/// A bound operator, or what its operand should have been.
pub(crate) type Bound = Result<Check, String>;

#[derive(Clone, Copy)]
pub(crate) struct BuiltIn {
    pub(crate) name: &'static str,
    pub(crate) summary: &'static str,
    /// Operand, object, and whether it matches.
    pub(crate) examples: &'static [(&'static str, &'static str, bool)],
    pub(crate) bind: fn(&Value<'_>, &Binder<'_>) -> Bound,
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

    fn bind(&self, operand: &Value<'_>, binder: &Binder<'_>) -> Bound {
        (self.bind)(operand, binder)
    }
}

/// A check of each element by a test that cannot fail.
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

pub(crate) fn expected(what: &str, operand: &Value<'_>) -> String {
    format!(
        "expected {what}, found {}",
        operand.to_json().chars().take(60).collect::<String>()
    )
}

/// Refuses a pattern where it would be taken for an object to compare with. `instead` is what works.
pub(crate) fn refuse_pattern(operand: &Value<'_>, instead: &str) -> Result<(), String> {
    match operand.member("$regex") {
        Some(_) => Err(format!(
            "expected a value, found a pattern; write {instead}"
        )),
        None => Ok(()),
    }
}
