//! One row of a table in each format.

use h5q_engine::show::cell;
use h5q_engine::table::Row;
use h5q_engine::{Palette, Value, text};

pub(crate) fn cells(row: Row) -> Vec<String> {
    row.iter()
        .map(|value| value.as_ref().map(cell).unwrap_or_default())
        .collect()
}

pub(crate) fn text_line(row: Row) -> Vec<u8> {
    let escaped: Vec<_> = cells(row)
        .iter()
        .map(|cell| text::escape(cell).into_owned())
        .collect();
    (escaped.join("\t") + "\n").into()
}

/// As [`text_line`], for a row that starts with a file and an object in it.
pub(crate) fn located_line(mut row: Row, palette: Palette) -> Vec<u8> {
    let rest = text_line(row.split_off(2));
    let place = cells(row);
    let [file, name] = [0, 1].map(|column| {
        let mut escaped = String::new();
        text::escape_name(place[column].as_bytes(), &mut escaped);
        escaped
    });
    let location = format!("{}{}{name}\t", palette.accent(&file), palette.faint("::"));
    [location.into_bytes(), rest].concat()
}

/// The columns' names where each may occur once. A key called `count` must not hide the column of that name.
pub(crate) fn unique_names(columns: &[String]) -> Vec<String> {
    let unique = |(position, name): (usize, &String)| {
        let is_taken = columns[position + 1..].contains(name);
        format!("{}{name}", if is_taken { "attrs." } else { "" })
    };
    columns.iter().enumerate().map(unique).collect()
}

/// An object with the cells that are there.
pub(crate) fn json_line(names: &[String], row: Row) -> Vec<u8> {
    json_object(names.iter().map(String::as_str).zip(row)).into()
}

/// A line with an object of the members that are there.
pub(crate) fn json_object<'a>(
    members: impl IntoIterator<Item = (&'a str, Option<Value<'a>>)>,
) -> String {
    let present = (members.into_iter()).filter_map(|(name, value)| Some((name.into(), value?)));
    Value::Object(present.collect()).to_json() + "\n"
}
