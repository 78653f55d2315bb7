//! Objects and values as people read them.

use std::path::Path;

use h5q_core::data::{Block, Column};
use h5q_core::{Subject, Value, text};

/// `FILE::/object`, escaped so that [`parse_location`](crate::parse_location) takes it back.
pub fn location(object: &Subject<'_>) -> String {
    joined_location(object.file(), object.name())
}

/// As [`location`], for an object that is not open.
pub fn joined_location(file: &Path, name: &str) -> String {
    let file = file.as_os_str().as_encoded_bytes();
    let mut line = String::with_capacity(file.len() + name.len() + 3);
    text::escape_name(file, &mut line);
    line.push_str("::");
    text::escape_name(name.as_bytes(), &mut line);
    line
}

/// Appends one element of a block as its [`cell`].
#[inline]
pub fn write_cell(block: &Block, index: usize, out: &mut String) {
    if matches!(block.column(), Column::Lists(_) | Column::Records(_)) && block.is_valid(index) {
        return block.write_json(index, out);
    }
    match block.get(index) {
        Value::Text(text) | Value::Member(text, _) => out.push_str(&text),
        Value::Float(number, _) if !number.is_finite() => out.push_str(&number.to_string()),
        other => other.write_json(out),
    }
}

/// A value for people and spreadsheets: text bare, NaN and infinities as words, all else as JSON.
pub fn cell(value: &Value<'_>) -> String {
    match value {
        Value::Float(number, _) if !number.is_finite() => number.to_string(),
        other => other.to_string(),
    }
}
