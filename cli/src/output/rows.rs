//! Batches of rows in each format. They are encoded on the search's threads, and written on the main one.

use std::io::{self, Write};

use anyhow::{Result, anyhow};
#[cfg(feature = "arrow")]
use h5q_engine::arrow::{self, FileFormat, FileWriter};
use h5q_engine::data::Block;
use h5q_engine::rows::{self, RowBatch, RowEvent, Schema};
use h5q_engine::show::write_cell;
use h5q_engine::table::Row;
use h5q_engine::{Fault, Value};

use super::spreadsheet::{csv_header, write_element};
use super::{Destination, Sink, Table, checked};
use crate::args::Format;

pub(crate) enum Encoded {
    Lines(String),
    Cells(Vec<Vec<String>>),
    #[cfg(feature = "arrow")]
    Batch(arrow::RecordBatch),
}

pub(crate) struct RowWriter {
    format: Format,
    /// `None` after an error in starting the file.
    state: Option<State>,
}

enum State {
    Lines(Destination),
    Table(Table<Destination>),
    #[cfg(feature = "arrow")]
    Binary(FileWriter<Destination>),
}

impl RowWriter {
    pub(crate) fn new(out: Destination, format: Format) -> Self {
        Self {
            format,
            state: Some(State::Lines(out)),
        }
    }

    pub(crate) fn encode(
        format: Format,
        schema: &Schema,
        rows: RowBatch,
    ) -> Result<Encoded, Fault> {
        Ok(match format {
            Format::Table => Encoded::Cells(
                (0..rows.len())
                    .map(|row| rows.row(row).map(table_cell).collect())
                    .collect(),
            ),
            Format::Jsonl => Encoded::Lines(lines(&rows, "}\n", |column, block, index, line| {
                write_member(
                    &schema.columns[column].name,
                    column == 0,
                    block,
                    index,
                    line,
                )
            })),
            #[cfg(feature = "arrow")]
            Format::Parquet | Format::Arrow => Encoded::Batch(arrow::record_batch(schema, rows)?),
            _ => Encoded::Lines(lines(&rows, "\n", write_csv_field)),
        })
    }

    /// Writes rows of single values at once, since the type of a column shows only after the last.
    pub(crate) fn write_values<'a>(
        mut self,
        columns: impl IntoIterator<Item = (&'a str, Option<&'a str>)>,
        values: Vec<Row>,
    ) -> Result<()> {
        let (schema, batch) = rows::from_values(columns, values);
        let encoded = Self::encode(self.format, &schema, batch).map_err(|fault| anyhow!(fault))?;
        checked(
            self.start(&schema)
                .and_then(|()| self.take(RowEvent::Rows(encoded))),
        )?;
        self.finish()
    }

    pub(crate) fn finish(self) -> Result<()> {
        let ended = match self.state {
            None => return Ok(()),
            Some(State::Lines(out)) => Ok(out),
            Some(State::Table(table)) => table.finish(),
            #[cfg(feature = "arrow")]
            Some(State::Binary(file)) => file.finish(),
        };
        ended.map_or_else(|error| checked(Err(error)), Destination::finish)
    }

    fn start(&mut self, schema: &Schema) -> io::Result<()> {
        let Some(State::Lines(mut out)) = self.state.take() else {
            return Ok(());
        };
        let names = schema.columns.iter().map(|column| &column.name);
        self.state = Some(match self.format {
            Format::Table => State::Table(Table::new(out, names).fitted_to_terminal()),
            Format::Jsonl => State::Lines(out),
            #[cfg(feature = "arrow")]
            Format::Parquet => State::Binary(FileWriter::new(
                out,
                FileFormat::Parquet,
                arrow::schema(schema),
            )?),
            #[cfg(feature = "arrow")]
            Format::Arrow => State::Binary(FileWriter::new(
                out,
                FileFormat::Arrow,
                arrow::schema(schema),
            )?),
            _ => out
                .write_all(&csv_header(names))
                .map(|()| State::Lines(out))?,
        });
        Ok(())
    }
}

impl Sink<RowEvent<Encoded>> for RowWriter {
    fn take(&mut self, event: RowEvent<Encoded>) -> io::Result<()> {
        match (event, &mut self.state) {
            (RowEvent::Schema(schema), _) => self.start(&schema),
            (RowEvent::Rows(Encoded::Lines(lines)), Some(State::Lines(out))) => {
                out.write_all(lines.as_bytes())
            }
            (RowEvent::Rows(Encoded::Cells(rows)), Some(State::Table(table))) => {
                rows.into_iter().try_for_each(|row| table.push(row))
            }
            #[cfg(feature = "arrow")]
            (RowEvent::Rows(Encoded::Batch(batch)), Some(State::Binary(file))) => file.write(batch),
            (RowEvent::Rows(_), _) => {
                Err(io::Error::other("the rows are not in the output's format"))
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.state {
            Some(State::Lines(out)) => out.flush(),
            _ => Ok(()),
        }
    }
}

/// A line for each row. `write` appends one cell with what separates it from the one before, given its column's number.
fn lines(rows: &RowBatch, end: &str, write: impl Fn(usize, &Block, usize, &mut String)) -> String {
    let constant = |(column, block): (usize, &Block)| {
        (block.len() == 1).then(|| {
            let mut text = String::new();
            write(column, block, 0, &mut text);
            text
        })
    };
    let constants: Vec<Option<String>> = rows.columns().iter().enumerate().map(constant).collect();
    let mut lines = String::new();
    for row in 0..rows.len() {
        for (column, (block, constant)) in rows.columns().iter().zip(&constants).enumerate() {
            match constant {
                Some(text) => lines.push_str(text),
                None => write(column, block, row, &mut lines),
            }
        }
        lines.push_str(end);
    }
    lines
}

fn write_csv_field(column: usize, block: &Block, index: usize, line: &mut String) {
    line.push_str(if column == 0 { "" } else { "," });
    if block.is_valid(index) {
        write_element(block, index, line);
    }
}

/// A null cell is left out, as a missing key is by `find`. The first cell is the file, which is never null.
fn write_member(name: &str, is_first: bool, block: &Block, index: usize, line: &mut String) {
    if block.is_valid(index) {
        line.push(if is_first { '{' } else { ',' });
        Value::from(name).write_json(line);
        line.push(':');
        block.write_json(index, line);
    }
}

fn table_cell((block, index): (&Block, usize)) -> String {
    let mut cell = String::new();
    if block.is_valid(index) {
        write_cell(block, index, &mut cell);
    }
    cell
}
