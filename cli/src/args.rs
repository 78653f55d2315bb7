//! The command line as typed. Each command turns its arguments into settings itself.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use h5q_core::text;
use h5q_engine::{Kind, Reader, Value};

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

Exit status: 0 a match, 1 none, 2 any error."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Print the objects that match a filter
    Find(Find),
    /// Print the first match in search order, and stop reading there
    FindOne(Find),
    /// Print each distinct value of a key, sorted
    Distinct(Distinct),
    /// Print each attribute name, with how many objects and files have it, and its types
    Keys(Keys),
    /// Count the objects for each combination of some keys' values
    Group(Group),
    /// Print the names and texts that a regular expression is found in
    Grep(Grep),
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
    /// List every operator, function and property, or show one with its examples
    Operators {
        /// An operator or property, with or without its $, or a function
        name: Option<String>,
        #[command(flatten)]
        operators: Operators,
    },
    /// List, write, check and install operator plugins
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

#[derive(Args)]
#[command(after_help = r#"Examples:
  h5q find 'standard_name=velocity and units=m/s' data/
  h5q find "long_name~'^wind' and sensor" run.nc --select units,sensor
  h5q find '{"$ndim": {"$gte": 2}, "$max": {"$gt": 300}}' run.h5::/entry
  h5q find '{units: "m/s", $ancestor: {temperature: {$gt: 300}}}' --format jsonl
  h5q find NX_class=NXentry scans/ --select './title,./sample/temperature|to(K)' --format table

Put a filter in single quotes, or the shell expands its $names. `h5q operators` lists them."#)]
pub(crate) struct Find {
    /// JSON, a Python dict, mongo-shell style, 'KEY=VALUE and (KEY>1 or not KEY)', or @FILE
    pub(crate) filter: String,
    /// Stop after N matches
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<u64>,
    /// Print only the total number of matches
    #[arg(short, long)]
    pub(crate) count: bool,
    /// Print only the files that have a match
    #[arg(short = 'l', long)]
    pub(crate) files_with_matches: bool,
    /// Print only the searched files that have no match
    #[arg(long, conflicts_with_all = ["files_with_matches", "sort", "select", "format"])]
    pub(crate) files_without_match: bool,
    /// Order the matches by a key; those that lack it come last
    #[arg(long, value_name = "KEY")]
    pub(crate) sort: Option<String>,
    /// Sort from the greatest value down
    #[arg(long, requires = "sort")]
    pub(crate) reverse: bool,
    /// End each line with NUL, and print names unescaped
    #[arg(short = '0', long)]
    pub(crate) null: bool,
    /// How to print each match
    #[arg(long, default_value = "text")]
    pub(crate) format: Format,
    /// Keys to print: attributes, properties, paths such as ./title, and functions such as KEY|date
    #[arg(long, value_name = "KEY,...")]
    pub(crate) select: Vec<String>,
    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Text,
    Table,
    Jsonl,
    Csv,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q distinct units data/ --count
  h5q distinct '$dtype' run.h5 --filter standard_name=velocity")]
pub(crate) struct Distinct {
    /// An attribute, a property or a path, perhaps with functions
    pub(crate) key: String,
    /// Look only at the objects that match
    #[arg(long, default_value = "{}", hide_default_value = true)]
    pub(crate) filter: String,
    /// Print how many objects have each value
    #[arg(short, long)]
    pub(crate) count: bool,
    /// Count a list as its elements
    #[arg(long)]
    pub(crate) unwind: bool,
    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q keys data/ --format table
  h5q keys data/ --filter NX_class=NXsample")]
pub(crate) struct Keys {
    #[command(flatten)]
    pub(crate) table: Tabular,
}

#[derive(Args)]
#[command(after_help = "\
Example:
  h5q group '/@source_id,$dtype' data/ --kind dataset --sum '$stored' --format table")]
pub(crate) struct Group {
    /// The keys to group by
    #[arg(value_name = "KEY,...")]
    pub(crate) keys: String,
    /// Add a column with the sum of a key's numbers
    #[arg(long, value_name = "KEY")]
    pub(crate) sum: Vec<String>,
    /// Add a column with a key's least value
    #[arg(long, value_name = "KEY")]
    pub(crate) min: Vec<String>,
    /// Add a column with a key's greatest value
    #[arg(long, value_name = "KEY")]
    pub(crate) max: Vec<String>,
    /// Add a column with the mean of a key's numbers
    #[arg(long, value_name = "KEY")]
    pub(crate) mean: Vec<String>,
    #[command(flatten)]
    pub(crate) table: Tabular,
}

#[derive(Args)]
#[command(after_help = "\
Example:
  h5q grep -i 'quartz|silica' scans/")]
pub(crate) struct Grep {
    /// Sought in object names, attribute names, attribute texts and text datasets
    #[arg(value_name = "REGEX")]
    pub(crate) pattern: String,
    /// Take capital and small letters as the same
    #[arg(short, long)]
    pub(crate) ignore_case: bool,
    #[command(flatten)]
    pub(crate) table: Tabular,
}

/// What `keys`, `group` and `grep` share.
#[derive(Args)]
pub(crate) struct Tabular {
    /// Look only at the objects that match
    #[arg(long, default_value = "{}", hide_default_value = true)]
    pub(crate) filter: String,
    /// How to print each row
    #[arg(long, default_value = "text")]
    pub(crate) format: Format,
    #[command(flatten)]
    pub(crate) query: Query,
}

/// What all commands that take a filter share.
#[derive(Args)]
pub(crate) struct Query {
    /// Only objects of this kind
    #[arg(long, value_parser = PossibleValuesParser::new(["group", "dataset", "datatype"])
        .try_map(|name| Kind::named(&name).ok_or("no such kind")))]
    pub(crate) kind: Option<Kind>,
    /// Answer from this index for the files that have not changed; without a PATH, search its roots
    #[arg(long, value_name = "INDEX", help_heading = "Where to search")]
    pub(crate) index: Option<PathBuf>,
    /// Touch no file or folder, and answer as of the index's last update
    #[arg(long, requires = "index", help_heading = "Where to search")]
    pub(crate) snapshot: bool,
    /// Print totals, bytes read and time on standard error
    #[arg(long)]
    pub(crate) stats: bool,
    /// Print the parsed filter and its plan instead of searching
    #[arg(long)]
    pub(crate) explain: bool,
    #[command(flatten)]
    pub(crate) scope: Scope,
    #[command(flatten)]
    pub(crate) operators: Operators,
}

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
    /// Load no plugins
    #[arg(long, help_heading = "Operators")]
    pub(crate) no_plugins: bool,
    /// Remove an operator or a function
    #[arg(long, value_name = "OPERATOR", help_heading = "Operators")]
    pub(crate) without: Vec<String>,
}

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

#[derive(Subcommand)]
pub(crate) enum Index {
    /// Make an index, or read the new and changed files into it
    Update(IndexUpdate),
    /// Show an index's roots, counts, size, age and format version, and check it for damage
    Info {
        /// The index's folder
        index: PathBuf,
    },
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q index update archive.index /data/archive
  h5q index update archive.index
  h5q find units=m/s --index archive.index

An index remembers its roots and options.")]
pub(crate) struct IndexUpdate {
    /// The index's folder, which must be new, empty or an index
    pub(crate) index: PathBuf,
    /// Files, folders or URLs to add to its roots
    #[arg(value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    pub(crate) paths: Vec<OsString>,
    /// In folders, only files that fit PATTERN; !PATTERN leaves out, and '' takes all files again
    #[arg(long, value_name = "PATTERN")]
    pub(crate) glob: Vec<String>,
    /// Make the index for searches with --logical
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) logical: Option<bool>,
    /// Read all values, and keep each dataset's statistics
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) statistics: Option<bool>,
    /// Drop the files of a root that is absent or empty
    #[arg(long)]
    pub(crate) force: bool,
    /// The most threads; 0 for one per core, and more on slow storage
    #[arg(short = 'j', long, value_name = "N", default_value = "0")]
    pub(crate) threads: usize,
    /// A setting for buckets and web servers, such as endpoint_url=URL; it is not remembered
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) storage_option: Vec<String>,
    /// Print no warnings or errors about files; the exit status stays the same
    #[arg(long)]
    pub(crate) no_messages: bool,
}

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
