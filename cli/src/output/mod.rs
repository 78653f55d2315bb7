//! Writing results. Text from files stays text: no terminal, browser or spreadsheet may act on it.

mod file;
mod palette;
mod record;
mod table;

use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::{Context, Result};
pub(crate) use file::OutputFile;
use h5q_core::Value;
pub(crate) use palette::Palette;
pub(crate) use record::{Record, location};
pub(crate) use table::Table;

use crate::query::Sink;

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

/// A value for people and spreadsheets: text bare, NaN and infinities as words, all else as JSON.
pub(crate) fn cell(value: &Value<'_>) -> String {
    match value {
        Value::Float(number, _) if !number.is_finite() => number.to_string(),
        other => other.to_string(),
    }
}

/// A [`cell`] that no spreadsheet runs as a formula.
pub(crate) fn csv_cell(value: &Value<'_>) -> String {
    match value.as_text() {
        Some(text)
            if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) =>
        {
            format!("'{text}")
        }
        _ => cell(value),
    }
}

/// Keeps the kind of the I/O error inside, which the csv crate's own conversion loses.
pub(crate) fn csv_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

/// Writes lines that the search's threads have formatted.
pub(crate) struct LineSink<W>(pub(crate) W);

impl<W: Write> Sink<Vec<u8>> for LineSink<W> {
    fn take(&mut self, line: Vec<u8>) -> io::Result<()> {
        self.0.write_all(&line)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

pub(crate) struct CsvSink<W: Write>(csv::Writer<W>);

impl<W: Write> CsvSink<W> {
    pub(crate) fn new(out: W, header: Vec<String>) -> io::Result<Self> {
        let mut sink = Self(csv::Writer::from_writer(out));
        sink.take(header.into_iter().map(|name| csv_cell(&name.into())).collect())?;
        Ok(sink)
    }
}

impl<W: Write> Sink<Vec<String>> for CsvSink<W> {
    fn take(&mut self, cells: Vec<String>) -> io::Result<()> {
        self.0.write_record(cells).map_err(csv_error)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
