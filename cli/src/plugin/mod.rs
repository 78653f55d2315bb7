//! `h5q plugin`.

mod check;
mod install;
mod list;
mod scaffold;

use std::path::Path;

use anyhow::Result;

use crate::args::{self, ListFormat};
use crate::status::Status;
use crate::{operator_set, report};

pub(crate) fn run(command: args::Plugin, bundled: Option<&Path>) -> Result<Status> {
    match command {
        args::Plugin::List { format, operators } => {
            let set = operator_set::load(&operators.folders(bundled));
            set.plugins.outdated().iter().for_each(report::warning);
            match format {
                ListFormat::Table => list::table(&set)?,
                ListFormat::Json => list::json(&set)?,
            }
        }
        args::Plugin::New { name, kind, sdk } => scaffold::write(&name, kind, sdk.as_deref())?,
        args::Plugin::Check { plugin } => _ = check::check(&plugin)?,
        args::Plugin::Install {
            plugin,
            force,
            into,
        } => {
            install::install(
                &check::check(&plugin)?,
                &install::folder_or_own(into)?,
                force,
                bundled,
            )?;
        }
        args::Plugin::Remove { name, from } => {
            install::remove(&name, &install::folder_or_own(from)?, bundled)?
        }
    }
    Ok(Status::Found)
}
