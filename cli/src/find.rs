//! `h5q find` and `h5q find-one`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use h5q_engine::{BoundKey, Expectation, Palette, Query, Subject, Summary, Value};

use crate::args::{Find, Format};
use crate::output::spreadsheet::{csv_header, csv_line};
use crate::output::{self, Collect, Destination, LineSink, Mapped, Record, RowWriter, Table};
use crate::query::{Runner, bind_keys};
use crate::status::Status;

pub(crate) fn run(args: Find, bundled: Option<&Path>) -> Result<Status> {
    ensure!(
        !args.null || matches!(args.format, Format::Text | Format::Jsonl),
        "-0 needs --format text or jsonl"
    );
    let format = args.output.format()?.unwrap_or(args.format);
    let mut query = args.query.bind(&args.filter, bundled)?;
    let record = Record {
        keys: selected_keys(&args, &mut query).context("--select")?,
        palette: Palette::of(&io::stdout()),
        ends_with_null: args.null,
    };
    if let Some(key) = &args.sort {
        let key = query.key(key).context("--sort")?;
        query = query.sorted_by(key, args.reverse);
    }
    let mut settings = args.query.scope.settings()?;
    settings.limit = args.limit;
    settings.first_per_source = args.files_with_matches;
    let Some(runner) = args.query.runner(query, &settings)? else {
        return Ok(Status::Found);
    };
    let lines = || LineSink(output::stdout());
    let summary = match (args.count, args.files_without_match) {
        (true, true) => print_count(runner.files_without_match(&mut |_| Ok(()))?)?,
        (true, false) => print_count(runner.run(|_| (), &mut |()| Ok(()))?)?,
        (false, true) => runner.files_without_match(&mut Mapped(
            |file: PathBuf| record.file_line(&file),
            lines(),
        ))?,
        _ if args.files_with_matches => {
            runner.run(|object| record.file_line(object.file()), &mut lines())?
        }
        _ => print_matches(
            &runner,
            &record,
            format,
            args.output
                .open(runner.storage(), &args.query, [&args.filter])?,
        )?,
    };
    Ok(Status::of(summary.matches > 0))
}

fn selected_keys(args: &Find, query: &mut Query) -> Result<Vec<BoundKey>> {
    if args.select.is_empty() && args.format == Format::Table {
        return bind_keys(query, &["$kind,$shape,$dtype".to_owned()]);
    }
    let keys = bind_keys(query, &args.select)?;
    keys.iter()
        .for_each(|key| query.watch(key, Expectation::Somewhere));
    Ok(keys)
}

fn print_count(summary: Summary) -> Result<Summary> {
    output::checked(writeln!(io::stdout(), "{}", summary.matches))?;
    Ok(summary)
}

fn print_matches(
    runner: &Runner,
    record: &Record,
    format: Format,
    mut out: Destination,
) -> Result<Summary> {
    let summary = match format {
        Format::Text => runner.run(|object| record.text_line(object), &mut LineSink(&mut out))?,
        Format::Jsonl => runner.run(|object| record.json_line(object), &mut LineSink(&mut out))?,
        Format::Csv => {
            out.write_all(&csv_header(record.header()))?;
            runner.run(
                |object| csv_line(record.values(object)),
                &mut LineSink(&mut out),
            )?
        }
        Format::Table => {
            let mut table = Table::new(&mut out, record.header()).fitted_to_terminal();
            let summary = runner.run(|object| record.table_cells(object), &mut |row| {
                table.push(row)
            })?;
            output::checked(table.finish().map(drop))?;
            summary
        }
        Format::Parquet | Format::Arrow => {
            let (names, mut rows) = (record.header(), Vec::new());
            let values = |object: &Subject<'_>| {
                record
                    .values(object)
                    .map(|value| value.map(Value::into_owned))
                    .collect()
            };
            let summary = runner.run(values, &mut Collect(&mut rows))?;
            let keys = [None, None]
                .into_iter()
                .chain(record.keys.iter().map(|key| Some(key.key().as_str())));
            RowWriter::new(out, format)
                .write_values(names.iter().map(String::as_str).zip(keys), rows)?;
            return Ok(summary);
        }
    };
    out.finish().map(|()| summary)
}
