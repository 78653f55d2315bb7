//! `h5q diff`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::Result;
use h5q_engine::diff::{Comparison, Difference, Options, Place};
use h5q_engine::show::cell;
use h5q_engine::{Value, text};

use crate::args::{self, DiffFormat};
use crate::output::{self, Table, row};
use crate::status::Status;

pub(crate) fn run(args: args::Diff, bundled: Option<&Path>) -> Result<Status> {
    let query = args.query.bind(&args.filter, bundled)?;
    let Some(runner) = args
        .query
        .runner(query, &args.query.scope.settings()?.for_rows())?
    else {
        return Ok(Status::Found);
    };
    let mut options = Options::default();
    options.hashes_values = args.values;
    options.ignored = args.ignore;
    options.most = args.most.get();
    let comparison = runner.diff(&options)?;
    output::checked(print(&comparison, args.format))?;
    Ok(Status::of(comparison.differences.is_empty()))
}

fn print(comparison: &Comparison, format: Option<DiffFormat>) -> io::Result<()> {
    let mut out = output::stdout();
    let differences = &comparison.differences;
    // With `--most 1`, the second file's value is not known.
    let pair = (comparison.pair.as_ref())
        .filter(|_| differences.iter().all(|found| found.others.is_none()));
    let usual = if pair.is_some() && io::stdout().is_terminal() {
        DiffFormat::Table
    } else {
        DiffFormat::Text
    };
    let mut lines = differences.iter().flat_map(Line::all_of);
    match (format.unwrap_or(usual), pair) {
        (DiffFormat::Table, Some(pair)) => side_by_side(&mut out, differences, pair)?,
        (DiffFormat::Table, None) => {
            let mut table = Table::new(&mut out, ["name", "key", "files", "value", "first"])
                .fitted_to_terminal();
            lines.try_for_each(|line| table.push(line.cells()))?;
            table.finish()?;
        }
        (DiffFormat::Text, _) => {
            lines.try_for_each(|line| writeln!(out, "{}", line.cells().join("\t")))?
        }
        (DiffFormat::Jsonl, _) => lines.try_for_each(|line| out.write_all(&line.json()))?,
    }
    out.flush()
}

fn side_by_side(
    out: impl Write,
    differences: &[Difference],
    pair: &[Arc<Place>; 2],
) -> io::Result<()> {
    let [left, right] = pair.each_ref().map(ToString::to_string);
    let mut table = Table::new(out, ["name", "key", &left, &right]).fitted_to_terminal();
    for difference in differences {
        let [left, right] = pair.each_ref().map(|place| {
            let own = difference
                .variants
                .iter()
                .find(|variant| Arc::ptr_eq(&variant.first, place));
            own.and_then(|variant| variant.value.as_ref())
                .map_or("(missing)".to_owned(), cell)
        });
        table.push([&difference.name, &difference.key, &left, &right])?;
    }
    table.finish().map(drop)
}

/// The files that agree on one value, or else all the files whose values are not printed.
struct Line<'a> {
    difference: &'a Difference,
    files: u64,
    value: Option<&'a Value<'static>>,
    is_rest: bool,
    first: &'a Place,
}

impl<'a> Line<'a> {
    fn all_of(difference: &'a Difference) -> impl Iterator<Item = Self> {
        let shown = difference.variants.iter().map(move |variant| Self {
            difference,
            files: variant.files,
            value: variant.value.as_ref(),
            is_rest: false,
            first: &variant.first,
        });
        shown.chain(difference.others.iter().map(move |(files, first)| Self {
            difference,
            files: *files,
            value: None,
            is_rest: true,
            first,
        }))
    }

    fn cells(&self) -> [String; 5] {
        let mut name = String::new();
        text::escape_name(self.difference.name.as_bytes(), &mut name);
        let absent = if self.is_rest { "..." } else { "" };
        let value = self.value.map_or(absent.to_owned(), cell);
        [
            name,
            text::escape(&self.difference.key).into_owned(),
            self.files.to_string(),
            text::escape(&value).into_owned(),
            self.first.to_string(),
        ]
    }

    fn json(&self) -> Vec<u8> {
        let file = text::decode(self.first.file.as_os_str().as_encoded_bytes());
        row::json_object([
            ("name", Some(self.difference.name.as_str().into())),
            ("key", Some(self.difference.key.as_str().into())),
            ("files", Some(self.files.into())),
            ("value", self.value.cloned()),
            ("others", self.is_rest.then_some(Value::Bool(true))),
            ("file", Some(Value::Text(file))),
            ("start", self.first.start.as_deref().map(Value::from)),
        ])
        .into()
    }
}
