//! The `h5q` command as a function.
//!
//! To search from Rust, use `h5q-engine`, as this crate does.
//!
//! ```
//! assert_eq!(h5q::run(["h5q", "operators", "$regex"], None), 0);
//! ```

mod allocator;
mod args;
mod bench;
mod check;
mod datasets;
mod debug;
mod diff;
mod dump;
mod find;
mod get;
mod help;
mod index;
mod input;
mod operator_set;
mod output;
mod plot;
mod plugin;
mod progress;
mod query;
mod report;
mod rows;
mod status;
mod tabulate;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use status::Status;

/// Runs a command line, whose first word is the program's name, and returns the exit status.
///
/// `bundled_plugins` is a folder to search for plugins after all the usual ones. The shipped plugins need none.
pub fn run(
    arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>,
    bundled_plugins: Option<PathBuf>,
) -> u8 {
    let command = match Cli::try_parse_from(arguments) {
        Ok(cli) => {
            debug::enable(cli.debug);
            cli.command
        }
        Err(usage) => {
            report::usage(&usage);
            return usage.exit_code() as u8;
        }
    };
    allocator::fit_address_space();
    report::begin();
    let status = dispatch(command, bundled_plugins.as_deref()).unwrap_or_else(|error| {
        if !error.downcast_ref().is_some_and(output::is_closed_pipe) {
            report::error(format_args!("{error:#}"));
        }
        Status::Found
    });
    (if report::has_failed() {
        Status::Failed
    } else {
        status
    }) as u8
}

fn dispatch(command: Command, bundled: Option<&Path>) -> Result<Status> {
    match command {
        Command::Find(args) => return find::run(args, bundled),
        Command::FindOne(args) => {
            return find::run(
                args::Find {
                    limit: Some(1),
                    ..args
                },
                bundled,
            );
        }
        Command::Rows(args) => return rows::run(args, bundled),
        Command::Distinct(args) => return tabulate::distinct(args, bundled),
        Command::Keys(args) => return tabulate::keys(args, bundled),
        Command::Group(args) => return tabulate::group(args, bundled),
        Command::Grep(args) => return tabulate::grep(args, bundled),
        Command::Check(args) => return check::run(args, bundled),
        Command::Diff(args) => return diff::run(args, bundled),
        Command::Index(args) => index::run(args, bundled)?,
        Command::Dump(args) => return dump::run(args, bundled),
        Command::Get(args) => return get::run(args, bundled),
        Command::Plot(args) => return plot::run(args, bundled),
        Command::Plugin(args) => return plugin::run(args, bundled),
        Command::Bench(args) => return bench::run(args, bundled),
        Command::Operators {
            name,
            format,
            operators,
        } => help::run(name, format, &operators.resolve(bundled)?)?,
        Command::Sample { file } => {
            h5q_engine::write_sample(&file)
                .with_context(|| format!("cannot create {}", file.display()))?;
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "h5q", &mut script);
            io::stdout().write_all(&script)?;
        }
        Command::Man { folder } => clap_mangen::generate_to(Cli::command(), folder)?,
    }
    Ok(Status::Found)
}
