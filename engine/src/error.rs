//! What keeps a query from being made, or from being answered in full.

use h5q_core::{FilterError, Problem, UnknownOperator};
use h5q_plugin_sdk::host::OptionError;
use h5q_storage::GlobError;

/// Why a query was refused, or what went wrong first while it ran.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The filter cannot be right. No file has been opened.
    #[error(transparent)]
    Filter(#[from] FilterError),
    /// A part of a request for rows cannot be right. No file has been opened.
    #[error("{option}: {mistake}")]
    Request {
        /// `where`, `columns`, `select` or `sort`.
        option: &'static str,
        /// What is wrong with it.
        mistake: FilterError,
    },
    /// A rules file cannot be right. No other file has been opened.
    #[error("line {line}: {mistake}")]
    Rules {
        /// The line of the mistake, counted from 1.
        line: usize,
        /// What is wrong there.
        mistake: String,
    },
    /// A pattern for file names cannot be read.
    #[error(transparent)]
    Glob(#[from] GlobError),
    /// A regular expression or a pattern for keys cannot be read, for this reason.
    #[error("{0}")]
    Pattern(String),
    /// An operator that was to be removed does not exist.
    #[error(transparent)]
    Operator(#[from] UnknownOperator),
    /// An option for a plugin has no taker.
    #[error(transparent)]
    PluginOption(#[from] OptionError),
    /// An index cannot be used.
    #[error(transparent)]
    Index(#[from] h5q_index::Error),
    /// A file or an object cannot be read. The problem names both, and the cause.
    #[error(transparent)]
    Read(#[from] Problem),
}
