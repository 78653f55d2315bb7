//! A plan as `--explain` prints it: one line for each step, indented under the step that it belongs to.

use std::{fmt, slice};

use super::step::{Action, Condition, Cost, Step};

pub(super) fn write(step: &Step, indent: usize, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let leaf = |text: &str| format!("{text}  reads {}", what_is_read(step.cost));
    let (label, inner): (String, &[Step]) = match &step.action {
        Action::All(steps) if steps.is_empty() => ("every object".into(), steps),
        Action::All(steps) => ("all of".into(), steps),
        Action::Any(steps) => ("one of".into(), steps),
        Action::Not(step) => ("not".into(), slice::from_ref(step)),
        Action::Relative(relatives, step) => {
            (relatives.relation.key().into(), slice::from_ref(step))
        }
        Action::Kind(kind) => (
            leaf(&format!(r#"{{"$kind":{{"$eq":"{}"}}}}"#, kind.name())),
            &[],
        ),
        Action::Condition(Condition { text, .. }) | Action::Object { text, .. } => {
            (leaf(text), &[])
        }
    };
    writeln!(out, "{:indent$}{label}", "")?;
    inner
        .iter()
        .try_for_each(|step| write(step, indent + 2, out))
}

fn what_is_read(cost: Cost) -> &'static str {
    match cost {
        Cost::Path => "nothing more",
        Cost::Header => "the dataset's header",
        Cost::Attribute => "one attribute",
        Cost::ObjectOperator => "what the operator asks for",
        Cost::Ancestors | Cost::Children => "other objects",
        Cost::Data => "the dataset's values",
    }
}
