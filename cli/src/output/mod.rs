//! Writing results. Text from files stays text: no terminal, browser or spreadsheet may act on it.

mod file;
mod interrupt;
mod record;
pub(crate) mod row;
mod sink;
mod spreadsheet;
mod table;

use std::io::{self, BufWriter, StdoutLock};

use anyhow::{Context, Result};
pub(crate) use file::OutputFile;
pub(crate) use record::Record;
pub(crate) use sink::{CsvSink, LineSink, Mapped, Sink};
pub(crate) use spreadsheet::{csv_cell, csv_error};
pub(crate) use table::Table;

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
