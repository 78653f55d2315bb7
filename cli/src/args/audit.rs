//! The arguments of `h5q check` and `h5q diff`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::search::Query;

#[derive(Args)]
#[command(mut_arg("kind", |kind| kind.hide(true).conflicts_with("rules")), after_help = r#"Example:
  h5q check rules.toml archive/

with this in rules.toml:
  [[rule]]
  name = "units everywhere"       # what is printed
  each = "$kind=dataset"          # the objects that the rule is about; by default the root
  must = "units"                  # what each of them has to match
  show = ["$shape"]               # keys to print with a violation

  [[rule]]
  name = "one sample"
  within = "NX_class=NXentry"     # apply the rule below each of these groups
  each = "NX_class=NXsample"
  count = 1                       # or ">=1"
  level = "warning"               # leaves the exit status alone

Exit status: 0 all rules hold, 1 one does not, 2 any error."#)]
pub(crate) struct Check {
    /// The rules file, or - for standard input
    #[arg(value_name = "RULES.toml")]
    pub(crate) rules: PathBuf,

    /// How to print the violations
    #[arg(long, default_value = "text")]
    pub(crate) format: CheckFormat,

    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum CheckFormat {
    Text,
    Jsonl,
    Junit,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q diff old.nc new.nc --values
  h5q diff archive/ --ignore history --ignore 'date_*'

It compares $kind, $shape, $dtype, $chunks, $compression, each attribute, and $value up to 128 elements. A line has
the object, the key, the number of files, the value and the first such file. The view is --logical unless --raw is given.

Exit status: 0 no difference, 1 some, 2 any error.")]
pub(crate) struct Diff {
    /// Compare only the objects that match, in any of the files
    #[arg(long, default_value = "{}", hide_default_value = true)]
    pub(crate) filter: String,

    /// Leave out the keys that fit GLOB
    #[arg(long, value_name = "GLOB")]
    pub(crate) ignore: Vec<String>,

    /// Compare larger datasets too, by their $sha256
    #[arg(long)]
    pub(crate) values: bool,

    /// Print at most N values of a key, and count the other files
    #[arg(long, value_name = "N", default_value = "5")]
    pub(crate) most: NonZeroUsize,

    /// How to print the differences; a table has two files side by side [default: that on a terminal, else text]
    #[arg(long)]
    pub(crate) format: Option<DiffFormat>,

    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum DiffFormat {
    Text,
    Table,
    Jsonl,
}
