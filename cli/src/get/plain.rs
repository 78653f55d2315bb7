//! Values as text, JSON and CSV.

use std::io::Write;

use anyhow::{Result, ensure};
use h5q_core::{Property, Value, text};
use h5q_engine::array::Selection;
use h5q_engine::show::{cell, location};

use crate::args::ValueFormat;
use crate::output::{csv_cell, csv_error};

/// `is_labelled` says that other datasets share the output, so this one must be named.
pub(super) fn write(
    selection: &Selection<'_>,
    format: ValueFormat,
    is_labelled: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let place = [Property::File, Property::Name]
        .map(|property| selection.object().property(property).unwrap_or(Value::Null));
    match format {
        ValueFormat::Csv => write_csv(selection, if is_labelled { &place } else { &[] }, out),
        ValueFormat::Json if is_labelled => {
            write!(
                out,
                r#"{{"file":{},"name":{},"value":"#,
                place[0].to_json(),
                place[1].to_json()
            )?;
            write_json(selection, "}\n", out)
        }
        ValueFormat::Json => write_json(selection, "\n", out),
        _ => {
            if is_labelled {
                writeln!(out, "# {}", location(selection.object()))?;
            }
            write_text(selection, out)
        }
    }
}

/// Visits each element with the number of innermost axes that end at it.
fn for_each(
    selection: &Selection<'_>,
    mut visit: impl FnMut(&Value<'_>, usize) -> Result<()>,
) -> Result<()> {
    let shape = selection.shape();
    let mut position = vec![0; shape.len()];
    for block in selection.blocks() {
        for element in block? {
            visit(&element, advance(&mut position, &shape))?;
        }
    }
    Ok(())
}

/// Moves to the next position in row-major order, and returns how many axes have wrapped around.
fn advance(position: &mut [u64], shape: &[u64]) -> usize {
    for (wrapped, (index, length)) in position.iter_mut().zip(shape).rev().enumerate() {
        *index = (*index + 1) % length;
        if *index > 0 {
            return wrapped;
        }
    }
    shape.len()
}

/// A row of the last axis to a line, with an empty line between planes; one axis is a column.
fn write_text(selection: &Selection<'_>, out: &mut dyn Write) -> Result<()> {
    let rank = selection.shape().len();
    for_each(selection, |element, ended| {
        let end = match ended {
            0 if rank > 1 => "\t",
            2.. if ended < rank => "\n\n",
            _ => "\n",
        };
        out.write_all(text::escape(&cell(element)).as_bytes())?;
        Ok(out.write_all(end.as_bytes())?)
    })
}

fn write_json(selection: &Selection<'_>, end: &str, out: &mut dyn Write) -> Result<()> {
    const MOST_EMPTY_LISTS: u64 = 1 << 20;
    let shape = selection.shape();
    if let Some(empty) = shape.iter().position(|&length| length == 0) {
        let lists = shape[..empty]
            .iter()
            .fold(1, |lists: u64, &length| lists.saturating_mul(length));
        ensure!(
            lists <= MOST_EMPTY_LISTS,
            "the shape {shape:?} has no elements, but too many empty lists to print"
        );
        out.write_all(
            Value::nested(&shape, &mut std::iter::empty())
                .to_json()
                .as_bytes(),
        )?;
    }
    let mut opened = shape.len();
    let mut piece = String::new();
    for_each(selection, |element, ended| {
        piece.clear();
        piece.extend(std::iter::repeat_n('[', opened));
        element.write_json(&mut piece);
        piece.extend(std::iter::repeat_n(']', ended).chain((ended < shape.len()).then_some(',')));
        opened = ended;
        Ok(out.write_all(piece.as_bytes())?)
    })?;
    Ok(out.write_all(end.as_bytes())?)
}

/// Rows as in text. A column of compounds is a table, with its members' names as the header.
fn write_csv(selection: &Selection<'_>, label: &[Value<'_>], out: &mut dyn Write) -> Result<()> {
    let mut csv = csv::WriterBuilder::new().flexible(true).from_writer(out);
    let is_column = selection.shape().len() <= 1;
    let mut starts_row = true;
    let mut needs_header = label.is_empty();
    for_each(selection, |element, ended| {
        let mut cells: Vec<&Value<'_>> = if starts_row {
            label.iter().collect()
        } else {
            Vec::new()
        };
        match element {
            Value::Object(members) if is_column => {
                if std::mem::take(&mut needs_header) {
                    csv.write_record(
                        members
                            .iter()
                            .map(|(name, _)| csv_cell(&name.as_ref().into())),
                    )
                    .map_err(csv_error)?;
                }
                cells.extend(members.iter().map(|(_, member)| member));
            }
            other => cells.push(other),
        }
        cells
            .into_iter()
            .try_for_each(|value| csv.write_field(csv_cell(value)))
            .map_err(csv_error)?;
        starts_row = is_column || ended > 0;
        Ok(if starts_row {
            csv.write_record([""; 0]).map_err(csv_error)
        } else {
            Ok(())
        }?)
    })?;
    Ok(csv.flush()?)
}
