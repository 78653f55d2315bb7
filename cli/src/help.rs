//! `h5q operators`.

use std::io::{self, Write};

use anyhow::Result;
use h5q_core::{Description, Property, Registry, Role};

use crate::operator_set::with_dollar;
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
    let operators = registry.descriptions().map(|operator| {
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
    let Some(name) = name.as_deref().map(with_dollar) else {
        let mut table = Table::new(out, ["name", "kind", "origin", "summary"]);
        rows.into_iter().try_for_each(|row| table.push(row))?;
        return Ok(table.finish()?);
    };
    let rows: Vec<_> = rows.filter(|row| row[0] == name).collect();
    if rows.is_empty() {
        registry.clone().take(&name)?;
    }
    for [name, kind, origin, summary] in rows {
        writeln!(out, "{name} ({kind}, {origin}): {summary}")?;
        for description in registry
            .descriptions()
            .filter(|operator| operator.name == name && role(operator) == kind)
        {
            for example in &description.examples {
                let verb = if example.matches {
                    "matches"
                } else {
                    "does not match"
                };
                let object = example
                    .object
                    .split_whitespace()
                    .collect::<Vec<_>>()
                    .join(" ");
                writeln!(
                    out,
                    "  {}\n    {verb} {object}",
                    description.example_filter(example)?
                )?;
            }
        }
    }
    Ok(())
}

fn role(description: &Description) -> &'static str {
    if description.role == Role::Object {
        "object operator"
    } else {
        "operator"
    }
}
