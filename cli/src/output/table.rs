//! Aligned columns, in bounded memory.

use std::io::{self, Write};

use h5q_engine::text;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Rows are held back this many at a time to find their widths. Later rows can only widen a column.
const BATCH: usize = 10_000;

/// Where the table is not fitted to a terminal, no column is padded to more than this, however long one of its cells is.
const WIDEST: usize = 120;

/// A column is never made narrower than this to fit a terminal.
const NARROWEST: usize = 7;

const GAP: &str = "  ";

pub(crate) struct Table<W> {
    out: W,
    rows: Vec<Vec<String>>,
    widths: Vec<usize>,
    has_body: bool,
    /// The width that lines have to fit, if cells may be shortened.
    room: Option<usize>,
}

impl<W: Write> Table<W> {
    pub(crate) fn new(out: W, header: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let header = escaped(header);
        Self {
            out,
            widths: vec![0; header.len()],
            rows: vec![header],
            has_body: false,
            room: None,
        }
    }

    /// Shortens long cells if standard output is a terminal. In a pipe nothing is cut.
    pub(crate) fn fitted_to_terminal(self) -> Self {
        let size = terminal_size::terminal_size_of(io::stdout());
        Self {
            room: size.map(|(width, _)| width.0.into()),
            ..self
        }
    }

    pub(crate) fn push(
        &mut self,
        row: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> io::Result<()> {
        self.rows.push(escaped(row));
        self.has_body = true;
        if self.rows.len() < BATCH {
            Ok(())
        } else {
            self.write_rows()
        }
    }

    /// Writes the rest. A table without rows is nothing at all.
    pub(crate) fn finish(mut self) -> io::Result<W> {
        if self.has_body {
            self.write_rows()?;
        }
        Ok(self.out)
    }

    fn write_rows(&mut self) -> io::Result<()> {
        for row in &self.rows {
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().min(self.room.unwrap_or(WIDEST)).max(*width);
            }
        }
        let widths = self
            .room
            .map_or(self.widths.clone(), |room| fitted(&self.widths, room));
        for row in self.rows.drain(..) {
            let pad = |(cell, &width): (&String, &usize)| {
                let cell = if self.room.is_some() {
                    &shortened(cell, width)
                } else {
                    cell
                };
                format!(
                    "{cell}{}{GAP}",
                    " ".repeat(width.saturating_sub(cell.width()))
                )
            };
            writeln!(
                self.out,
                "{}",
                row.iter()
                    .zip(&widths)
                    .map(pad)
                    .collect::<String>()
                    .trim_end()
            )?;
        }
        self.out.flush()
    }
}

/// Narrows the widest columns until all fit the room.
fn fitted(widths: &[usize], room: usize) -> Vec<usize> {
    let for_cells = room.saturating_sub(GAP.len() * widths.len().saturating_sub(1));
    let capped = |cap: usize| widths.iter().map(move |&width| width.min(cap));
    let cap = (NARROWEST..=room)
        .rev()
        .find(|&cap| capped(cap).sum::<usize>() <= for_cells);
    capped(cap.unwrap_or(NARROWEST)).collect()
}

/// Cuts the middle out, since a path's end matters as much as its start.
fn shortened(cell: &str, width: usize) -> String {
    fn fitting(
        characters: impl Iterator<Item = char>,
        mut room: usize,
    ) -> impl Iterator<Item = char> {
        characters.take_while(move |character| {
            room.checked_sub(character.width().unwrap_or(0))
                .map(|left| room = left)
                .is_some()
        })
    }
    if cell.width() <= width {
        return cell.to_owned();
    }
    let end: Vec<char> = fitting(cell.chars().rev(), width / 2).collect();
    fitting(cell.chars(), (width - 1) / 2)
        .chain(['…'])
        .chain(end.into_iter().rev())
        .collect()
}

fn escaped(cells: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    cells
        .into_iter()
        .map(|cell| text::escape(cell.as_ref()).into_owned())
        .collect()
}

#[test]
fn a_fitted_table_shortens_only_its_widest_cells() {
    let mut out = Vec::new();
    let mut table = Table {
        room: Some(24),
        ..Table::new(&mut out, ["name", "n", "title"])
    };
    table
        .push(["/entry/instrument/detector", "12", "日本語の長い題名"])
        .unwrap();
    table.finish().unwrap();
    assert_eq!(
        String::from_utf8(out).unwrap(),
        "name       n   title\n/ent…ctor  12  日本…題名\n"
    );
}
