//! The command line as typed. Each command turns its arguments into settings itself.

mod audit;
mod index;
mod plugin;
mod rows;
mod search;
mod shared;
mod showing;

use std::path::PathBuf;

use clap::{Parser, Subcommand};

pub(crate) use audit::{Check, CheckFormat, Diff, DiffFormat};
pub(crate) use index::{Index, IndexUpdate, InfoFormat};
pub(crate) use plugin::{Bench, ListFormat, Plugin, PluginKind};
pub(crate) use rows::Rows;
pub(crate) use search::{Distinct, Find, Format, Grep, Group, Keys, Query, Tabular};
pub(crate) use shared::{Operators, Output, Reading, Scope};
pub(crate) use showing::{Datasets, Dump, Get, Plot, ValueFormat};

/// Search HDF5, netCDF, NeXus, NWB and MATLAB files like a database
#[derive(Parser)]
#[command(
    name = "h5q",
    version,
    max_term_width = 100,
    after_help = "\
Examples:
  h5q sample sample.h5                       a file to try things on
  h5q find 'units=m/s' sample.h5             objects by attribute
  h5q keys data/                             what is in a folder
  h5q distinct units data/                   every unit in it
  h5q find '$max>10' sample.h5 | h5q get -   read what was found
  h5q rows units=Pa sample.h5 --where 'value>5'
                                             the elements themselves, as rows

Exit status: 0 a match, 1 none, 2 any error."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,

    /// Print a line on standard error for each automatic choice, such as of a reader, a plugin or credentials
    #[arg(long, global = true)]
    pub(crate) debug: bool,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print the objects that match a filter
    Find(Find),
    /// Print the first match in search order, and stop reading there
    FindOne(Find),
    /// Read the matches as tables, and print the rows that match a second filter
    Rows(Rows),
    /// Print each distinct value of a key, sorted
    Distinct(Distinct),
    /// Print each attribute name, with how many objects and files have it, and its types
    Keys(Keys),
    /// Count the objects for each combination of some keys' values
    Group(Group),
    /// Print the names and texts that a regular expression is found in
    Grep(Grep),
    /// Print where files break the rules of a TOML file
    Check(Check),
    /// Print what is not the same in all the files
    Diff(Diff),
    /// Print a file's tree with shapes, types, attributes and links
    Dump(Dump),
    /// Print or save a dataset's values
    Get(Get),
    /// Plot datasets in the terminal, or as PNG or SVG
    Plot(Plot),
    /// Make, update or describe an index of an archive
    #[command(subcommand)]
    Index(Index),
    /// Write the tutorial's file
    Sample {
        /// Where to write it; an existing file is never replaced
        file: PathBuf,
    },
    /// List every operator, function, statistic, convention and property, or show one with its examples
    Operators {
        /// The name of one of them, with or without its $
        name: Option<String>,
        /// How to print them
        #[arg(long, default_value = "table")]
        format: ListFormat,
        #[command(flatten)]
        operators: Operators,
    },
    /// List, write, check, install and remove plugins
    #[command(subcommand)]
    Plugin(Plugin),
    /// Time queries on your own files, and compare operator sets
    Bench(Bench),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    Man { folder: PathBuf },
}
