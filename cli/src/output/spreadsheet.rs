//! CSV that is safe to open in a spreadsheet.

use std::io;

use h5q_core::Value;
use h5q_engine::show::cell;

/// A [`cell`] that no spreadsheet runs as a formula.
pub(crate) fn csv_cell(value: &Value<'_>) -> String {
    match value.as_text() {
        Some(text)
            if text.starts_with(['\t', '\r'])
                || text.trim_start().starts_with(['=', '+', '-', '@']) =>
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
