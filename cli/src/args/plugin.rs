//! The arguments of `h5q plugin` and `h5q bench`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::shared::{Operators, Scope};

#[derive(Subcommand)]
pub(crate) enum Plugin {
    /// Show each plugin's name, version, path and operators, and what failed to load
    List(Operators),
    /// Write a crate in ./NAME with a working operator
    New {
        name: String,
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
    /// Check a plugin and copy it to your plugin folder
    Install {
        /// A library, or a crate to build
        #[arg(value_name = "FILE_OR_CRATE")]
        plugin: PathBuf,
        /// Replace a file of the same name that is not a version of this plugin
        #[arg(long)]
        force: bool,
    },
}

#[derive(Args)]
#[command(after_help = "\
Example:
  h5q bench --queries queries.txt --set built-in= --set mine=target/release data/")]
pub(crate) struct Bench {
    /// The filters, one to a line; # starts a comment
    #[arg(long, value_name = "FILE")]
    pub(crate) queries: PathBuf,
    /// The built-ins with the plugins in a folder, or alone for NAME= [default: the usual plugins]
    #[arg(long = "set", value_name = "NAME=PLUGIN_DIR")]
    pub(crate) sets: Vec<String>,
    /// How often to time each query in each set
    #[arg(long, value_name = "N", default_value = "7", value_parser = clap::value_parser!(u32).range(1..))]
    pub(crate) runs: u32,
    /// How to print the results
    #[arg(long, default_value = "table", value_parser = ["table", "json"])]
    pub(crate) format: String,
    #[command(flatten)]
    pub(crate) scope: Scope,
    #[command(flatten)]
    pub(crate) operators: Operators,
}
