//! `h5q plugin list`.

use std::io::{self, Write};

use h5q_engine::{Description, OperatorSet, Plugin, Problem, Role};
use serde_json::json;

use crate::help::kind_name;
use crate::output::Table;

/// A plugin's file, or that it has none.
pub(super) fn place_of(plugin: &Plugin) -> String {
    match plugin.path().to_string_lossy() {
        path if path.is_empty() => "shipped".to_owned(),
        path => path.into_owned(),
    }
}

pub(super) fn table(set: &OperatorSet) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let mut table = Table::new(&mut out, ["name", "version", "path", "operators"]);
    let mut add = |plugin: &Plugin, contents: &str| {
        table.push([plugin.name(), plugin.version(), &place_of(plugin), contents])
    };
    for plugin in set.plugins.active() {
        let entries = plugin.descriptions().map(|entry| match entry.role {
            Role::Function => format!("|{}", entry.name),
            Role::Convention => format!("convention:{}", entry.name),
            _ => entry.name,
        });
        let options = plugin.options().iter().map(|key| format!("option:{key}"));
        add(
            plugin,
            &entries.chain(options).collect::<Vec<_>>().join(" "),
        )?;
    }
    for plugin in set.plugins.shadowed() {
        let is_outdated = set
            .plugins
            .outdated()
            .iter()
            .any(|warning| warning.file == plugin.path());
        add(
            plugin,
            if is_outdated {
                "(hidden by a higher version)"
            } else {
                "(hidden by an earlier plugin of this name)"
            },
        )?;
    }
    table.finish()?;
    if set.plugins.active().is_empty() {
        writeln!(out, "no plugins; `h5q plugin install` adds one")?;
    }
    failures(set).try_for_each(|warning| writeln!(out, "failed: {warning}"))
}

pub(super) fn json(set: &OperatorSet) -> io::Result<()> {
    let entry = |entry: Description| json!({"name": entry.name, "kind": kind_name(entry.role)});
    let describe = |plugin: &Plugin, is_active: bool| {
        json!({
            "name": plugin.name(),
            "version": plugin.version(),
            "path": Some(plugin.path().to_string_lossy()).filter(|path| !path.is_empty()),
            "active": is_active,
            "operators": plugin.descriptions().map(entry).collect::<Vec<_>>(),
            "options": plugin.options(),
            "data": plugin.data_folder().filter(|data| data.is_dir()).map(|data| data.to_string_lossy()),
        })
    };
    let active = set
        .plugins
        .active()
        .iter()
        .map(|plugin| describe(plugin, true));
    let hidden = set
        .plugins
        .shadowed()
        .iter()
        .map(|plugin| describe(plugin, false));
    let failed = failures(set).map(|problem| json!({"path": problem.file.to_string_lossy(), "message": problem.fault.to_string()}));
    let list = json!({"plugins": active.chain(hidden).collect::<Vec<_>>(), "failed": failed.collect::<Vec<_>>()});
    writeln!(io::stdout(), "{list:#}")
}

/// The files that were not loaded, and the operators that were left out.
fn failures(set: &OperatorSet) -> impl Iterator<Item = &Problem> {
    set.warnings
        .iter()
        .filter(|warning| !set.plugins.outdated().contains(warning))
}
