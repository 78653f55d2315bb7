//! A plan as `--explain` prints it: one line for each step, indented under the step that it belongs to.

use std::{fmt, slice};

use super::step::{Action, Condition, Cost, Step};
use crate::Property;

pub(super) fn write(step: &Step, indent: usize, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let leaf = |text: &str| format!("{text}  reads {}", what_is_read(step));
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

fn what_is_read(step: &Step) -> &'static str {
    if let Action::Condition(Condition { key, derived, .. }) = &step.action {
        let has_path = derived
            .as_ref()
            .is_some_and(|derived| derived.usual().path.is_some());
        match key.property() {
            _ if has_path && step.cost == Cost::Data => return "another dataset's values",
            _ if has_path => return "other objects",
            Some(Property::Keys | Property::Attrs) => return "all attributes",
            Some(Property::Stored) => return "the dataset's index of chunks",
            _ => {}
        }
    }
    match step.cost {
        Cost::Path => "nothing more",
        Cost::Header => "the dataset's header",
        Cost::Attribute => "one attribute",
        Cost::ObjectOperator => "what the operator asks for",
        Cost::Ancestors | Cost::Children => "other objects",
        Cost::Data => "the dataset's values",
    }
}
