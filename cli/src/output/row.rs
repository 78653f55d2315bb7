//! One row of a table in each format.

use h5q_core::{Value, text};
use h5q_engine::Palette;
use h5q_engine::show::cell;
use h5q_engine::table::Row;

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

/// An object with the cells that are there. A key called `count` must not hide the column of that name.
pub(crate) fn json_line(columns: &[String], row: Row) -> Vec<u8> {
    let member = |(position, value): (usize, Option<Value<'static>>)| {
        let name = &columns[position];
        let is_taken = columns[position + 1..].contains(name);
        Some((
            if is_taken {
                format!("attrs.{name}")
            } else {
                name.clone()
            }
            .into(),
            value?,
        ))
    };
    (Value::Object(row.into_iter().enumerate().filter_map(member).collect()).to_json() + "\n")
        .into()
}
