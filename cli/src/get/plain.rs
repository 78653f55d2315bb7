//! Values as text, JSON and CSV.

use std::io::Write;

use anyhow::{Result, ensure};
use h5q_engine::array::Selection;
use h5q_engine::data::{Batch, Block, Order, Unwritten, strides};
use h5q_engine::show::{location, write_cell};
use h5q_engine::{Property, Value, text};

use crate::args::ValueFormat;
use crate::datasets::unwrap_write_error;
use crate::output::spreadsheet::{csv_header, end_line, write_element, write_field};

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

/// Where an element stands among the nested rows of the result.
#[derive(Clone, Copy)]
struct Position {
    /// Its number in its block.
    index: usize,
    /// How many of the innermost axes start at it, and how many end at it.
    starts: usize,
    ends: usize,
}

/// Lets `format` turn each batch into text, on any thread, and writes those texts in order.
fn write_batches(
    selection: &Selection<'_>,
    out: &mut dyn Write,
    format: impl Fn(&Block, &mut dyn Iterator<Item = Position>, &mut String) + Sync,
) -> Result<()> {
    let shape = selection.shape();
    let taken_strides = strides(selection.taken().shape(), 1);
    let format_batch = |Batch {
                            mut block, slab, ..
                        }| {
        let number: u64 = slab
            .spans()
            .iter()
            .zip(&taken_strides)
            .map(|(span, stride)| span.start * stride)
            .sum();
        let mut indices = indices_of(number, &shape);
        let mut starts = indices.iter().take_while(|&&index| index == 0).count();
        let mut positions = (0..block.len()).map(|index| {
            let ends = advance(&mut indices, &shape);
            Position {
                index,
                starts: std::mem::replace(&mut starts, ends),
                ends,
            }
        });
        let mut text = String::new();
        block.decode_members();
        format(&block, &mut positions, &mut text);
        Ok(text)
    };
    let written = selection.scan(Order::RowMajor, Unwritten::Expanded, format_batch, |text| {
        Ok(out.write_all(text.as_bytes())?)
    });
    written.map_err(unwrap_write_error)
}

/// The indices of the element with this number in row-major order, innermost first.
fn indices_of(mut number: u64, shape: &[u64]) -> Vec<u64> {
    let mut indices = Vec::new();
    for length in shape.iter().rev() {
        indices.push(number % length);
        number /= length;
    }
    indices
}

/// Moves to the next element, and returns how many axes have wrapped around.
#[inline]
fn advance(indices: &mut [u64], shape: &[u64]) -> usize {
    for (wrapped, (index, length)) in indices.iter_mut().zip(shape.iter().rev()).enumerate() {
        *index += 1;
        if *index < *length {
            return wrapped;
        }
        *index = 0;
    }
    shape.len()
}

/// A row of the last axis to a line, with an empty line between planes; one axis is a column.
fn write_text(selection: &Selection<'_>, out: &mut dyn Write) -> Result<()> {
    let rank = selection.shape().len();
    write_batches(selection, out, |block, positions, out| {
        for Position { index, ends, .. } in positions {
            let start = out.len();
            write_cell(block, index, out);
            if let std::borrow::Cow::Owned(escaped) = text::escape(&out[start..]) {
                out.replace_range(start.., &escaped);
            }
            out.push_str(match ends {
                0 if rank > 1 => "\t",
                2.. if ends < rank => "\n\n",
                _ => "\n",
            });
        }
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
    write_batches(selection, out, |block, positions, out| {
        for Position {
            index,
            starts,
            ends,
        } in positions
        {
            out.extend(std::iter::repeat_n('[', starts));
            block.write_json(index, out);
            out.extend(std::iter::repeat_n(']', ends).chain((ends < shape.len()).then_some(',')));
        }
    })?;
    Ok(out.write_all(end.as_bytes())?)
}

/// Rows as in text. A column of compounds is a table, with its members' names as the header.
fn write_csv(selection: &Selection<'_>, label: &[Value<'_>], out: &mut dyn Write) -> Result<()> {
    let is_column = selection.shape().len() <= 1;
    let rank = selection.shape().len();
    let mut prefix = String::new();
    for value in label {
        write_field(value, &mut prefix);
        prefix.push(',');
    }
    write_batches(selection, out, |block, positions, out| {
        let records = block.records().filter(|_| is_column);
        let members: Vec<_> = records
            .iter()
            .flat_map(|records| (0..records.names().len()).map(|index| records.member(index)))
            .collect();
        for Position {
            index,
            starts,
            ends,
        } in positions
        {
            if let Some(records) = records.filter(|_| starts == rank && prefix.is_empty()) {
                out.push_str(&String::from_utf8_lossy(&csv_header(records.names())));
            }
            let starts_line = is_column || starts > 0;
            let start = if starts_line { out.len() } else { usize::MAX };
            out.push_str(if starts_line { &prefix } else { "," });
            if members.is_empty() || !block.is_valid(index) {
                write_element(block, index, out);
            } else {
                for member in &members {
                    write_element(member, index, out);
                    out.push(',');
                }
                out.pop();
            }
            if is_column || ends > 0 {
                end_line(start, out);
            }
        }
    })
}
