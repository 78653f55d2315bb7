//! An index of an archive's metadata in Parquet files, which a search can use in place of the archive.
//!
//! The index keeps each file's *stored* objects, and gives them back through the same traits as the file's own reader.
//! Views, filters and plugins run on top as they always do, so the answer is the live one by construction. What is
//! not held is read from the file, or is an error in a snapshot.
//!
//! `format` is the on-disk format, `update` writes it, and `search` reads it. Programs use all this through
//! `h5q-engine`, which supplies the [`Reader`].

mod error;
mod fail_point;
mod format;
mod parallel;
mod paths;
mod reader;
mod search;
mod update;

pub use error::Error;
pub use format::contents::Contents;
pub use format::manifest::Info;
pub use reader::{Content, DatasetStatistics, Reader, Survey};
pub use search::{Consultation, Index, Request, Usage};
pub use update::{Options, Part, Totals, Update, Watcher, Written};
