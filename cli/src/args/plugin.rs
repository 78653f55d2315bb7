//! The arguments of `h5q plugin` and `h5q bench`.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use super::shared::{Operators, Scope};

#[derive(Subcommand)]
pub(crate) enum Plugin {
    /// Show each plugin's name, version, path and operators, and what failed to load
    List {
        /// How to print them
        #[arg(long, default_value = "table")]
        format: ListFormat,
        #[command(flatten)]
        operators: Operators,
    },
    /// Write a crate in ./NAME with a working example
    New {
        name: String,
        /// What the example adds to h5q
        #[arg(long, default_value = "operator")]
        kind: PluginKind,
        /// Depend on this SDK instead of carrying a copy
        #[arg(long, value_name = "PATH_OR_GIT_URL")]
        sdk: Option<String>,
    },
    /// Load a plugin and run its examples
    Check {
        /// A library, or a crate to build
        #[arg(value_name = "FILE_OR_CRATE")]
        plugin: PathBuf,
    },
    /// Check a plugin, and copy it with its data to your plugin folder
    Install {
        /// A library, or a crate to build
        #[arg(value_name = "FILE_OR_CRATE")]
        plugin: PathBuf,
        /// Replace a file of the same name that is not a version of this plugin
        #[arg(long)]
        force: bool,
        /// Install into this folder instead, for a site or for a colleague
        #[arg(long, value_name = "DIR")]
        into: Option<PathBuf>,
    },
    /// Delete a plugin and its data from your plugin folder
    Remove {
        /// The plugin's name, as `h5q plugin list` shows it
        name: String,
        /// Remove it from this folder instead
        #[arg(long, value_name = "DIR")]
        from: Option<PathBuf>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum PluginKind {
    Operator,
    Function,
    Statistic,
    Convention,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum ListFormat {
    Table,
    Json,
}

fn parse_slowdown(text: &str) -> Result<f64, &'static str> {
    let ratio = text.parse().ok().filter(|&ratio| ratio > 0.0);
    ratio.ok_or("expected a ratio such as 1.2")
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q bench --queries queries.txt --set built-in= --set mine=target/release data/
  h5q bench --queries queries.txt --set old=v1 --set new=v2 --plugin-dir @shipped --check data/

A set has only the plugins of its own folder and of --plugin-dir. The folder @shipped stands for the shipped ones.")]
pub(crate) struct Bench {
    /// The filters, one to a line; # starts a comment, and an indented SET: FILTER is one set's own spelling
    #[arg(long, value_name = "FILE")]
    pub(crate) queries: PathBuf,
    /// The built-ins with the plugins in a folder, or alone for NAME= [default: the usual plugins]
    #[arg(long = "set", value_name = "NAME=PLUGIN_DIR")]
    pub(crate) sets: Vec<String>,
    /// How often to time each query in each set
    #[arg(long, value_name = "N", default_value = "7", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) runs: u32,
    /// How to print the results
    #[arg(long, default_value = "table")]
    pub(crate) format: ListFormat,
    /// Compare these keys of each match too
    #[arg(long, value_name = "KEY,...")]
    pub(crate) select: Vec<String>,
    /// Exit with 1 if sets disagree or fail
    #[arg(long)]
    pub(crate) check: bool,
    /// As --check, and also if a set takes RATIO times as long as the first, beyond the noise
    #[arg(long, value_name = "RATIO", value_parser = parse_slowdown)]
    pub(crate) max_slowdown: Option<f64>,
    /// Answer from this index for the files that have not changed; without a PATH, search its roots
    #[arg(long, value_name = "INDEX", help_heading = "Where to search")]
    pub(crate) index: Option<PathBuf>,
    /// Touch no file or folder, and answer as of the index's last update
    #[arg(long, requires = "index", help_heading = "Where to search")]
    pub(crate) snapshot: bool,
    #[command(flatten)]
    pub(crate) scope: Scope,
    #[command(flatten)]
    pub(crate) operators: Operators,
}
