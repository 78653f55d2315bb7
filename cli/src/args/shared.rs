//! The options that most commands have: where to search, how to read, and with which operators.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use h5q_engine::{Reader, Value, text};

#[derive(Args)]
pub(crate) struct Scope {
    /// Files, folders, URLs, or FILE::/group to start inside a file [default: .]
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    pub(crate) paths: Vec<OsString>,
    /// Go at most N levels below the start object
    #[arg(long, value_name = "N", help_heading = "Where to search")]
    pub(crate) max_depth: Option<usize>,
    /// Also follow soft and external links, and report every path
    #[arg(short = 'L', long, help_heading = "Where to search")]
    pub(crate) follow_links: bool,
    /// In folders, only files that fit PATTERN; !PATTERN leaves out
    #[arg(long, value_name = "PATTERN", help_heading = "Where to search")]
    pub(crate) glob: Vec<String>,
    /// In folders, also open zip and gzip files; one that is named is always opened
    #[arg(short = 'z', long, help_heading = "Where to search")]
    pub(crate) search_zip: bool,
    /// Read more paths from FILE, or from standard input for -
    #[arg(long, value_name = "FILE", help_heading = "Where to search")]
    pub(crate) files_from: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

#[derive(Args)]
pub(crate) struct Reading {
    /// Take numbers and characters as stored: nothing is missing, scaled or joined
    #[arg(long, help_heading = "Reading")]
    pub(crate) raw: bool,
    /// Show each file as its format's own library does: netCDF4, MATLAB, pynwb and others
    #[arg(long, conflicts_with = "raw", help_heading = "Reading")]
    pub(crate) logical: bool,
    /// Keep numbers outside valid_range, valid_min and valid_max
    #[arg(long, help_heading = "Reading")]
    pub(crate) ignore_limits: bool,
    /// One more stored number that is missing, such as a detector's 4294967295
    #[arg(long, value_name = "NUMBER", conflicts_with = "raw", allow_hyphen_values = true, help_heading = "Reading",
        value_parser = |digits: &str| text::number(digits).ok_or("expected a number"))]
    pub(crate) missing: Vec<Value<'static>>,
    /// Which code reads HDF5
    #[arg(long, default_value = "auto", help_heading = "Reading",
        value_parser = PossibleValuesParser::new(["auto", "native", "libhdf5"]).try_map(|name| name.parse::<Reader>()))]
    pub(crate) reader: Reader,
    /// The most threads; 0 for one per core, and more on slow storage
    #[arg(
        short = 'j',
        long,
        value_name = "N",
        default_value = "0",
        help_heading = "Reading"
    )]
    pub(crate) threads: usize,
    /// A setting for buckets and web servers, such as endpoint_url=URL or anonymous=true
    #[arg(long, value_name = "KEY=VALUE", help_heading = "Reading")]
    pub(crate) storage_option: Vec<String>,
    /// Print no warnings or errors about files; the exit status stays the same
    #[arg(long, help_heading = "Reading")]
    pub(crate) no_messages: bool,
}

#[derive(Args)]
#[group(skip)]
pub(crate) struct Operators {
    /// Load plugins from DIR, before the usual folders
    #[arg(long, value_name = "DIR", help_heading = "Operators")]
    pub(crate) plugin_dir: Vec<PathBuf>,
    /// Load no plugins, not even the shipped ones
    #[arg(long, help_heading = "Operators")]
    pub(crate) no_plugins: bool,
    /// A setting for a plugin; `h5q plugin list` shows which there are
    #[arg(long, value_name = "PLUGIN.KEY=VALUE", help_heading = "Operators")]
    pub(crate) plugin_option: Vec<String>,
    /// Remove an operator, a function, a statistic or a convention
    #[arg(long, value_name = "OPERATOR", help_heading = "Operators")]
    pub(crate) without: Vec<String>,
}

#[derive(Args)]
#[group(skip)]
pub(crate) struct Output {
    /// Write a .parquet, .arrow, .csv or .jsonl file instead; after an error, none is written
    #[arg(short, long, value_name = "OUT", conflicts_with = "format")]
    pub(crate) output: Option<PathBuf>,

    /// Replace OUT if it exists
    #[arg(long, requires = "output")]
    pub(crate) force: bool,
}
