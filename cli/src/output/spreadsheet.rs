//! CSV that is safe to open in a spreadsheet.

use h5q_engine::Value;
use h5q_engine::data::{Block, Column, Presentation};
use h5q_engine::show::{cell, write_cell};

/// Appends a value as one field. Text that a spreadsheet would run as a formula gets an apostrophe.
pub(crate) fn write_field(value: &Value<'_>, out: &mut String) {
    match value.as_text() {
        Some(text)
            if text.starts_with(['\t', '\r'])
                || text.trim_start().starts_with(['=', '+', '-', '@']) =>
        {
            write_quoted(&format!("'{text}"), out);
        }
        Some(text) => write_quoted(text, out),
        None => write_quoted(&cell(value), out),
    }
}

/// Appends one element of a block as a field.
#[inline]
pub(crate) fn write_element(block: &Block, index: usize, out: &mut String) {
    if block.number_type().is_some() && !matches!(block.presentation(), Presentation::Enum(_)) {
        write_cell(block, index, out);
    } else if matches!(block.column(), Column::Lists(_) | Column::Records(_)) {
        let mut json = String::new();
        write_cell(block, index, &mut json);
        write_quoted(&json, out);
    } else {
        write_field(&block.get(index), out);
    }
}

fn write_quoted(text: &str, out: &mut String) {
    if text
        .bytes()
        .any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r'))
    {
        out.extend(["\"", &text.replace('"', "\"\""), "\""]);
    } else {
        out.push_str(text);
    }
}

/// Ends a line whose fields start at `start`. One empty field is quoted, since readers skip an empty line.
pub(crate) fn end_line(start: usize, out: &mut String) {
    out.push_str(if out.len() == start { "\"\"\n" } else { "\n" });
}

/// A whole line. A field is empty where a key is missing.
pub(crate) fn csv_line<'v>(fields: impl IntoIterator<Item = Option<Value<'v>>>) -> Vec<u8> {
    let mut line = String::new();
    for (position, field) in fields.into_iter().enumerate() {
        line.push_str(if position == 0 { "" } else { "," });
        field.iter().for_each(|value| write_field(value, &mut line));
    }
    end_line(0, &mut line);
    line.into()
}

/// The line of the columns' names.
pub(crate) fn csv_header(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<u8> {
    csv_line(
        names
            .into_iter()
            .map(|name| Some(name.as_ref().to_owned().into())),
    )
}
