//! `h5q operators`.

use std::io::{self, Write};

use anyhow::Result;
use h5q_core::{Description, Example, Filter, Property, Registry, Role};

use crate::operator_set::full_name;
use crate::output::Table;

/// The keys that the filter language itself gives meaning to.
const KEYS: &[(&str, &str)] = &[
    ("$and", "all filters of a list hold"),
    ("$or", "one filter of a list holds"),
    ("$nor", "no filter of a list holds"),
    ("$not", "a filter does not hold"),
    ("$parent", "the group above matches a filter"),
    ("$ancestor", "a group at any level above matches a filter"),
    ("$child", "an object in the group matches a filter"),
    (
        "$descendant",
        "an object at any level below matches a filter",
    ),
];

pub(crate) fn run(name: Option<String>, registry: &Registry) -> Result<()> {
    let functions = registry
        .functions()
        .map(|(_, function)| function.describe());
    let descriptions: Vec<_> = registry.descriptions().cloned().chain(functions).collect();
    let operators = descriptions.iter().map(|operator| {
        [
            &operator.name,
            role(operator),
            &operator.origin,
            &operator.summary,
        ]
    });
    let properties = Property::all()
        .map(|property| [property.name(), "property", "built-in", property.summary()]);
    let rows = operators.chain(properties).chain(
        KEYS.iter()
            .map(|&(name, summary)| [name, "key", "built-in", summary]),
    );
    let mut out = io::stdout().lock();
    let Some(name) = name.map(|name| full_name(&name, registry)) else {
        let mut table = Table::new(out, ["name", "kind", "origin", "summary"]);
        rows.into_iter().try_for_each(|row| table.push(row))?;
        return Ok(table.finish().map(drop)?);
    };
    let rows: Vec<_> = rows.filter(|row| row[0] == name).collect();
    if rows.is_empty() {
        registry.clone().take(&name)?;
    }
    for [name, kind, origin, summary] in rows {
        writeln!(out, "{name} ({kind}, {origin}): {summary}")?;
        for description in descriptions
            .iter()
            .filter(|operator| operator.name == name && role(operator) == kind)
        {
            description
                .examples
                .iter()
                .try_for_each(|example| show_example(description, example, &mut out))?;
        }
    }
    Ok(())
}

fn show_example(description: &Description, example: &Example, out: &mut dyn Write) -> Result<()> {
    let object = example
        .object
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    Ok(match description.example_filter(example)? {
        Filter::Condition(key, _) if description.role == Role::Function => {
            let result = example.result.as_deref().unwrap_or("missing");
            writeln!(out, "  {}\n    is {result} for {object}", key.as_str())
        }
        filter if example.matches => writeln!(out, "  {filter}\n    matches {object}"),
        filter => writeln!(out, "  {filter}\n    does not match {object}"),
    }?)
}

fn role(description: &Description) -> &'static str {
    match description.role {
        Role::Object => "object operator",
        Role::Function => "function",
        Role::Statistic => "statistic",
        _ => "operator",
    }
}
