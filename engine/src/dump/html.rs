//! The tree as nested `<details>`, with no script and nothing to fetch.

use std::io::{self, Write};

use super::tree::{Entry, Renderer};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta name="color-scheme" content="light dark"><title>h5q dump</title></head><body>
"#;

/// Greys are translucent and text inherits its colour, so that it suits light and dark notebooks.
const STYLE: &str = r#"<div class="h5q"><style>
.h5q { font: 14px/1.6 ui-monospace, monospace; overflow-wrap: anywhere }
.h5q summary { cursor: pointer; display: list-item }
.h5q summary:hover { background: #8882 }
.h5q details > :not(summary) { margin: 0 0 0 .3em; padding-left: 1.2em; border-left: 1px solid #8884 }
.h5q p { margin: 0 }
.h5q p > b { margin-left: 1.06em }
.h5q i { font-style: normal; color: #3b82c4; margin-left: .8em }
.h5q dl { display: grid; grid-template-columns: fit-content(40%) 1fr; column-gap: 1em }
.h5q dt, .h5q dd { margin: 0; padding: 0; width: auto; float: none; font-weight: normal }
.h5q dt { opacity: .65; margin-left: 1.06em }
</style>
"#;

pub(super) struct Page<'a> {
    out: &'a mut dyn Write,
    is_document: bool,
    /// The tag that closes each open entry.
    ends: Vec<&'static str>,
}

impl<'a> Page<'a> {
    pub(super) fn begin(out: &'a mut dyn Write, is_document: bool) -> io::Result<Self> {
        write!(out, "{}{STYLE}", if is_document { HEAD } else { "" })?;
        Ok(Self {
            out,
            is_document,
            ends: Vec::new(),
        })
    }
}

impl Renderer for Page<'_> {
    fn open(&mut self, entry: &Entry, _: bool) -> io::Result<()> {
        let slash = if entry.is_group && !self.ends.is_empty() {
            "/"
        } else {
            ""
        };
        let label = format!(
            "<b>{}{slash}</b> <i>{}</i>",
            escape(&entry.name),
            escape(&entry.detail)
        );
        if entry.attributes.is_empty() && !entry.has_children {
            self.ends.push("");
            return writeln!(self.out, "<p>{label}</p>");
        }
        let state = if self.ends.is_empty() { " open" } else { "" };
        self.ends.push("</details>\n");
        writeln!(self.out, "<details{state}><summary>{label}</summary>")?;
        let row = |(name, value): &(String, String)| {
            format!("<dt>{}</dt><dd>{}</dd>", escape(name), escape(value))
        };
        let rows: String = entry.attributes.iter().map(row).collect();
        if rows.is_empty() {
            Ok(())
        } else {
            writeln!(self.out, "<dl>{rows}</dl>")
        }
    }

    fn close(&mut self) -> io::Result<()> {
        self.out
            .write_all(self.ends.pop().unwrap_or_default().as_bytes())
    }

    fn finish(&mut self) -> io::Result<()> {
        writeln!(
            self.out,
            "</div>{}",
            if self.is_document {
                "</body></html>"
            } else {
                ""
            }
        )?;
        self.out.flush()
    }
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
