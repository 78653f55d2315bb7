//! The arguments of `dump`, `get` and `plot`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::shared::{Operators, Reading, Scope};

#[derive(Args)]
pub(crate) struct Dump {
    /// Write one self-contained, collapsible page to OUT instead
    #[arg(long, value_name = "OUT")]
    pub(crate) html: Option<PathBuf>,
    /// Show the values of scalars and short text, as on a terminal
    #[arg(long)]
    pub(crate) values: bool,
    /// Replace OUT if it exists
    #[arg(long)]
    pub(crate) force: bool,
    #[command(flatten)]
    pub(crate) scope: Scope,
    #[command(flatten)]
    pub(crate) operators: Operators,
}

/// What `get` and `plot` share.
#[derive(Args)]
pub(crate) struct Datasets {
    /// The datasets; - reads them from standard input, as `h5q find` prints them
    #[arg(value_name = "FILE::/dataset", required = true)]
    pub(crate) locations: Vec<OsString>,
    /// The part to read, as in NumPy: '0:10,::2' or '...,-1'
    #[arg(long, allow_hyphen_values = true)]
    pub(crate) slice: Option<String>,
    /// Write to this file, in the format of its extension
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
    /// Replace OUT if it exists
    #[arg(long)]
    pub(crate) force: bool,
    #[command(flatten)]
    pub(crate) reading: Reading,
    #[command(flatten)]
    pub(crate) operators: Operators,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q get run.h5::/image --slice '0:10,::2' --format csv
  h5q get run.h5::/image -o image.npy")]
pub(crate) struct Get {
    /// How to print the values [default: text, or by OUT's extension]
    #[arg(long)]
    pub(crate) format: Option<ValueFormat>,
    /// Mask and scale in a .npy file too, which otherwise holds the stored array
    #[arg(long, conflicts_with = "raw")]
    pub(crate) decode: bool,
    /// Print only these members of a compound dataset, in this order
    #[arg(long, value_name = "MEMBER,...", value_delimiter = ',')]
    pub(crate) select: Vec<String>,
    #[command(flatten)]
    pub(crate) datasets: Datasets,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum ValueFormat {
    Text,
    Json,
    Csv,
    Npy,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q plot run.h5::/velocity
  h5q plot scan.nxs::/entry/data --log
  h5q plot ocean.nc::/sst --slice 0 -o sst.png
  h5q find standard_name=velocity run.h5 | h5q plot - -o all.svg")]
pub(crate) struct Plot {
    /// Put the values on a logarithmic scale
    #[arg(long)]
    pub(crate) log: bool,
    #[command(flatten)]
    pub(crate) datasets: Datasets,
}
