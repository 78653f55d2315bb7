//! The answers of `check` and `diff` as rows.

use h5q_engine::check::{FileReport, Rules};
use h5q_engine::diff::{Difference, Options};
use h5q_engine::table::Row;
use h5q_engine::{Query, Value, text};

use crate::batcher::Batcher;
use crate::channel::Item;

pub(crate) const VIOLATION_COLUMNS: [&str; 6] = ["file", "name", "rule", "level", "found", "show"];
pub(crate) const DIFFERENCE_COLUMNS: [&str; 6] =
    ["name", "key", "files", "value", "first", "others"];

pub(crate) fn check(query: &Query, rules: &Rules, batcher: &mut Batcher) {
    query
        .searcher()
        .check(rules, |event| match event.into_match() {
            Ok(report) => {
                violations(rules, &report).for_each(|row| batcher.push_row(row));
                std::ops::ControlFlow::Continue(())
            }
            Err(other) => batcher.take(other, Item::Row),
        });
}

fn violations<'a>(rules: &'a Rules, report: &'a FileReport) -> impl Iterator<Item = Row> + 'a {
    report.violations.iter().map(|violation| {
        let rule = &rules.list()[violation.rule];
        let shown: Vec<_> = (rule.show.iter().zip(&violation.shown))
            .map(|(key, value)| {
                (
                    key.label().to_owned().into(),
                    value.clone().unwrap_or(Value::Null),
                )
            })
            .collect();
        vec![
            Some(
                text::decode(report.file.as_os_str().as_encoded_bytes())
                    .into_owned()
                    .into(),
            ),
            Some(violation.name.clone().into()),
            Some(rule.name.clone().into()),
            Some(rule.level.name().into()),
            violation.found.map(Value::from),
            (!shown.is_empty()).then_some(Value::Object(shown)),
        ]
    })
}

pub(crate) fn diff(query: &Query, options: &Options, batcher: &mut Batcher) {
    match query.diff(options, |event| batcher.take(event, |never| match never {})) {
        Ok(comparison) => comparison
            .differences
            .iter()
            .flat_map(variants)
            .for_each(|row| batcher.push_row(row)),
        Err(refusal) => batcher.refuse(Some(refusal)),
    }
}

/// A row for each value that is kept, and one for the files that have yet other values.
fn variants(difference: &Difference) -> impl Iterator<Item = Row> {
    let kept = (difference.variants.iter())
        .map(|variant| (variant.files, variant.value.clone(), &variant.first, false));
    let others = (difference.others.iter()).map(|(files, first)| (*files, None, first, true));
    kept.chain(others).map(|(files, value, first, is_others)| {
        vec![
            Some(difference.name.clone().into()),
            Some(difference.key.clone().into()),
            Some(files.into()),
            value,
            Some(first.to_string().into()),
            Some(Value::Bool(is_others)),
        ]
    })
}
