//! The arguments of `h5q index`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use super::shared::Operators;

#[derive(Subcommand)]
pub(crate) enum Index {
    /// Make an index, or read the new and changed files into it
    Update(Box<IndexUpdate>),
    /// Forget roots, and drop their files from an index
    Remove {
        /// The index's folder
        index: PathBuf,
        /// The roots, which need not exist any more
        #[arg(value_name = "PATH", required = true, value_hint = clap::ValueHint::AnyPath)]
        paths: Vec<OsString>,
    },
    /// Show an index's roots, counts, size, age and format version, and check it for damage
    Info {
        /// The index's folder
        index: PathBuf,
        /// How to print it
        #[arg(long, default_value = "text")]
        format: InfoFormat,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum InfoFormat {
    Text,
    Json,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  h5q index update archive.index /data/archive
  h5q index update archive.index
  h5q index update archive.index --only /data/archive/2024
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
    /// In folders, also open zip and gzip files
    #[arg(short = 'z', long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) search_zip: Option<bool>,
    /// Make the index for searches with --logical
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) logical: Option<bool>,
    /// Read all values, and keep each dataset's statistics
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub(crate) statistics: Option<bool>,
    /// Also hold the values of the datasets that match, up to 2^20 elements each; '' holds none again
    #[arg(long, value_name = "FILTER")]
    pub(crate) keep_values: Option<String>,
    /// Update only this folder or file of a root
    #[arg(long, value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    pub(crate) only: Vec<OsString>,
    /// Read every file again, changed or not
    #[arg(long)]
    pub(crate) rebuild: bool,
    /// Drop the files even if a root or a symbolic link loses all of them, as on a lost mount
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
    #[command(flatten)]
    pub(crate) operators: Operators,
}
