//! `h5q plugin`.

mod install;
mod scaffold;

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use h5q_engine::OperatorSet;
use h5q_plugin_sdk::host::Plugin;

use crate::args;
use crate::output::Table;
use crate::status::Status;

pub(crate) fn run(command: args::Plugin, bundled: Option<&Path>) -> Result<Status> {
    match command {
        args::Plugin::List(operators) => list(&OperatorSet::load(&operators.folders(bundled)))?,
        args::Plugin::New { name, sdk } => scaffold::write(&name, sdk.as_deref())?,
        args::Plugin::Check { plugin } => _ = install::check(&plugin)?,
        args::Plugin::Install { plugin, force } => {
            install::install(&install::check(&plugin)?, force)?
        }
    }
    Ok(Status::Found)
}

fn list(set: &OperatorSet) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let mut table = Table::new(&mut out, ["name", "version", "path", "operators"]);
    let mut add = |plugin: &Plugin, operators: &str| {
        table.push([
            plugin.name(),
            plugin.version(),
            &plugin.path().to_string_lossy(),
            operators,
        ])
    };
    for plugin in set.plugins.active() {
        add(
            plugin,
            &plugin
                .operators()
                .map(|operator| operator.describe().name)
                .chain(
                    plugin
                        .functions()
                        .map(|function| format!("|{}", function.describe().name)),
                )
                .collect::<Vec<_>>()
                .join(" "),
        )?;
    }
    for plugin in set.plugins.shadowed() {
        add(plugin, "(hidden by an earlier plugin of this name)")?;
    }
    table.finish()?;
    if set.plugins.active().is_empty() {
        writeln!(out, "no plugins; `h5q plugin install` adds one")?;
    }
    set.warnings
        .iter()
        .try_for_each(|warning| writeln!(out, "failed: {warning}"))
}
