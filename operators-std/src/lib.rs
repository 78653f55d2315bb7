//! The built-in operators of h5q. They are only a list handed to the core, with no privilege over a plugin's.
//!
//! ```
//! use h5q_core::{Plan, memory::Tree};
//!
//! let plan = Plan::compile("{temperature: {$gt: 300}}", &h5q_operators::registry())?;
//! let mut tree = Tree::new();
//! tree.set("/cold", "temperature", 4.2.into());
//! tree.set("/warm", "temperature", 310.0.into());
//! assert_eq!(tree.find(&plan)?, ["/warm"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod comparison;
mod dtype;
mod equality;
mod numeric;
mod path;
mod pattern;
mod structure;

use std::sync::Arc;

use h5q_core::{Binder, Check, Context, Description, Example, Operator, Registry, Value};

/// A registry that holds every built-in operator.
pub fn registry() -> Registry {
    let lists = [
        equality::OPERATORS,
        comparison::OPERATORS,
        structure::OPERATORS,
        numeric::OPERATORS,
        pattern::OPERATORS,
        path::OPERATORS,
    ];
    let mut registry = Registry::new();
    for operator in lists.into_iter().flatten() {
        registry.insert(Arc::new(*operator));
    }
    registry
}

type Bound = Result<Check, String>;

#[derive(Clone, Copy)]
struct BuiltIn {
    name: &'static str,
    summary: &'static str,
    /// Operand, object, and whether it matches.
    examples: &'static [(&'static str, &'static str, bool)],
    bind: fn(&Value<'_>, &Binder<'_>) -> Bound,
}

impl Operator for BuiltIn {
    fn describe(&self) -> Description {
        let mut description = Description::new(self.name, self.summary);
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
fn each(test: impl Fn(&Value<'_>) -> bool + Send + Sync + 'static) -> Check {
    Check::each(move |value: &Value<'_>, _: &Context<'_>| Ok(test(value)))
}

fn list<'a>(operand: &'a Value<'a>) -> Result<&'a [Value<'a>], String> {
    match operand {
        Value::List(items) => Ok(items),
        other => Err(expected("a list", other)),
    }
}

fn text<'a>(operand: &'a Value<'_>) -> Result<&'a str, String> {
    operand.as_text().ok_or_else(|| expected("text", operand))
}

fn expected(what: &str, operand: &Value<'_>) -> String {
    format!("expected {what}, found {}", operand.to_json().chars().take(60).collect::<String>())
}
