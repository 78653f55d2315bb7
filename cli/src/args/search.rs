//! The arguments of the commands that take a filter.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use h5q_engine::Kind;

use super::shared::{Operators, Output, Scope};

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
    #[arg(short, long, conflicts_with = "output")]
    pub(crate) count: bool,
    /// Print only the files that have a match
    #[arg(short = 'l', long, conflicts_with = "output")]
    pub(crate) files_with_matches: bool,
    /// Print only the searched files that have no match
    #[arg(long, conflicts_with_all = ["files_with_matches", "sort", "select", "format", "output"])]
    pub(crate) files_without_match: bool,
    /// Order the matches by a key; those that lack it come last
    #[arg(long, value_name = "KEY")]
    pub(crate) sort: Option<String>,
    /// Sort from the greatest value down
    #[arg(long, requires = "sort")]
    pub(crate) reverse: bool,
    /// End each line with NUL, and print names unescaped
    #[arg(short = '0', long, conflicts_with = "output")]
    pub(crate) null: bool,
    /// How to print each match
    #[arg(long, default_value = "text")]
    pub(crate) format: Format,
    /// Keys to print: attributes, properties, paths such as ./title, and functions such as KEY|date
    #[arg(long, value_name = "KEY,...")]
    pub(crate) select: Vec<String>,

    #[command(flatten)]
    pub(crate) output: Output,
    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Text,
    Table,
    Jsonl,
    Csv,
    /// Only `-o` writes this and the next.
    #[value(skip)]
    Parquet,
    #[value(skip)]
    Arrow,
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
    pub(crate) output: Output,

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
