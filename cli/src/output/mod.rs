//! Writing results. Text from files stays text: no terminal, browser or spreadsheet may act on it.

mod destination;
mod file;
mod interrupt;
pub(crate) mod junit;
mod record;
pub(crate) mod row;
mod rows;
mod sink;
pub(crate) mod spreadsheet;
mod table;

use std::io::{self, BufWriter, StdoutLock};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
pub(crate) use destination::Destination;
pub(crate) use file::OutputFile;
pub(crate) use record::Record;
pub(crate) use rows::RowWriter;
pub(crate) use sink::{Collect, LineSink, Mapped, Sink};

pub(crate) use table::Table;

/// Flushing after every small file would cost as much as searching it.
pub(crate) const FLUSH_INTERVAL: Duration = Duration::from_millis(20);

/// A file name's extension in small letters; empty if it has none.
pub(crate) fn extension(file: &Path) -> String {
    file.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

pub(crate) fn stdout() -> BufWriter<StdoutLock<'static>> {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

pub(crate) fn is_closed_pipe(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::BrokenPipe
}

/// A reader that has seen enough, as `head` has, is no error.
pub(crate) fn checked(written: io::Result<()>) -> Result<()> {
    match written {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        other => other.context("cannot write the output"),
    }
}
