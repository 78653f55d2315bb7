//! Aligned columns, in bounded memory.

use std::io::{self, Write};

use h5q_core::text;
use unicode_width::UnicodeWidthStr;

/// Rows are held back this many at a time to find their widths. Later rows can only widen a column.
const BATCH: usize = 10_000;

/// A cell wider than this does not push its whole column out.
const WIDEST: usize = 120;

pub(crate) struct Table<W> {
    out: W,
    rows: Vec<Vec<String>>,
    widths: Vec<usize>,
    has_body: bool,
}

impl<W: Write> Table<W> {
    pub(crate) fn new(out: W, header: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let header = escaped(header);
        Self {
            out,
            widths: vec![0; header.len()],
            rows: vec![header],
            has_body: false,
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
    pub(crate) fn finish(mut self) -> io::Result<()> {
        if self.has_body {
            self.write_rows()
        } else {
            Ok(())
        }
    }

    fn write_rows(&mut self) -> io::Result<()> {
        for row in &self.rows {
            for (width, cell) in self.widths.iter_mut().zip(row) {
                *width = cell.width().min(WIDEST).max(*width);
            }
        }
        for row in self.rows.drain(..) {
            let pad = |(cell, width): (&String, &usize)| {
                format!("{cell}{}  ", " ".repeat(width.saturating_sub(cell.width())))
            };
            writeln!(
                self.out,
                "{}",
                row.iter()
                    .zip(&self.widths)
                    .map(pad)
                    .collect::<String>()
                    .trim_end()
            )?;
        }
        self.out.flush()
    }
}

fn escaped(cells: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    cells
        .into_iter()
        .map(|cell| text::escape(cell.as_ref()).into_owned())
        .collect()
}
