//! The tree as lines of text.

use std::io::{self, Write};

use super::tree::{Entry, Renderer};
use crate::palette::Palette;

pub(super) struct Lines<'a> {
    out: &'a mut dyn Write,
    palette: Palette,
    /// What each open entry puts before the lines inside it.
    indents: Vec<&'static str>,
}

impl<'a> Lines<'a> {
    pub(super) fn new(out: &'a mut dyn Write, palette: Palette) -> Self {
        Self {
            out,
            palette,
            indents: Vec::new(),
        }
    }
}

impl Renderer for Lines<'_> {
    fn open(&mut self, entry: &Entry, is_last: bool) -> io::Result<()> {
        let is_top = self.indents.is_empty();
        let outer = self.indents.concat();
        let (branch, indent) = match is_last {
            _ if is_top => ("", ""),
            true => ("└── ", "    "),
            false => ("├── ", "│   "),
        };
        let slash = if entry.is_group && !is_top { "/" } else { "" };
        let gap = if entry.detail.is_empty() { "" } else { "  " };
        let name = self.palette.strong(&entry.name);
        let detail = self.palette.accent(&entry.detail);
        writeln!(self.out, "{outer}{branch}{name}{slash}{gap}{detail}")?;
        let trunk = if entry.has_children { "│ " } else { "  " };
        for (name, value) in &entry.attributes {
            writeln!(
                self.out,
                "{outer}{indent}{trunk}{} {value}",
                self.palette.faint(&format!("@{name} ="))
            )?;
        }
        self.indents.push(indent);
        Ok(())
    }

    fn close(&mut self) -> io::Result<()> {
        self.indents.pop();
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
