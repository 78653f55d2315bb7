//! `h5q operators`.

use std::io::{self, Write};

use anyhow::Result;
use h5q_engine::{Description, Example, Filter, Property, Registry, ResultUnit, Role};
use serde_json::json;

use crate::args::ListFormat;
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

/// One line of the list.
struct Entry {
    kind: &'static str,
    description: Description,
}

pub(crate) fn run(name: Option<String>, format: ListFormat, registry: &Registry) -> Result<()> {
    let mut entries = entries(registry);
    let name = name.map(|name| full_name(&name, registry));
    if let Some(name) = &name {
        entries.retain(|entry| entry.description.name == *name);
        if entries.is_empty() {
            registry.clone().take(name)?;
        }
    }
    let mut out = io::stdout().lock();
    match format {
        ListFormat::Json => {
            let entries: Vec<_> = entries.iter().map(to_json).collect();
            writeln!(out, "{:#}", json!({"operators": entries}))?;
        }
        ListFormat::Table if name.is_some() => {
            entries.iter().try_for_each(|entry| show(entry, &mut out))?
        }
        ListFormat::Table => {
            let mut table = Table::new(out, ["name", "kind", "origin", "summary"]);
            for Entry { kind, description } in &entries {
                table.push([
                    &*description.name,
                    kind,
                    &description.origin,
                    &description.summary,
                ])?;
            }
            _ = table.finish()?;
        }
    }
    Ok(())
}

fn entries(registry: &Registry) -> Vec<Entry> {
    let built_in = |kind, name, summary| Entry {
        kind,
        description: Description::new(name, summary),
    };
    let registered = registry.all_descriptions().map(|description| Entry {
        kind: kind_name(description.role),
        description,
    });
    let properties =
        Property::all().map(|property| built_in("property", property.name(), property.summary()));
    let keys = KEYS
        .iter()
        .map(|&(name, summary)| built_in("key", name, summary));
    registered.chain(properties).chain(keys).collect()
}

fn show(Entry { kind, description }: &Entry, out: &mut dyn Write) -> Result<()> {
    let Description {
        name,
        origin,
        summary,
        ..
    } = description;
    writeln!(out, "{name} ({kind}, {origin}): {summary}")?;
    for example in &description.examples {
        let object = example
            .object
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        if description.role == Role::Convention {
            match &example.result {
                Some(decoding) => writeln!(out, "  {object}\n    is read with {decoding}")?,
                None => writeln!(out, "  {object}\n    is left alone")?,
            }
            continue;
        }
        match description.example_filter(example)? {
            Filter::Condition(key, _)
                if matches!(description.role, Role::Function | Role::Statistic) =>
            {
                let result = example.result.as_deref().unwrap_or("missing");
                writeln!(out, "  {}\n    is {result} for {object}", key.as_str())?;
            }
            filter if example.matches => writeln!(out, "  {filter}\n    matches {object}")?,
            filter => writeln!(out, "  {filter}\n    does not match {object}")?,
        }
    }
    Ok(())
}

/// The parts of an example stay text, as their author wrote them.
fn to_json(Entry { kind, description }: &Entry) -> serde_json::Value {
    let example = |example: &Example| json!({"operand": example.operand, "object": example.object, "matches": example.matches, "result": example.result});
    let unit = match description.unit {
        ResultUnit::Same => Some("same"),
        ResultUnit::Difference => Some("difference"),
        _ => None,
    };
    json!({
        "name": description.name,
        "kind": kind,
        "origin": description.origin,
        "summary": description.summary,
        "unit": unit,
        "examples": description.examples.iter().map(example).collect::<Vec<_>>(),
    })
}

pub(crate) fn kind_name(role: Role) -> &'static str {
    match role {
        Role::Object => "object operator",
        Role::Function => "function",
        Role::Statistic => "statistic",
        Role::Convention => "convention",
        _ => "operator",
    }
}
