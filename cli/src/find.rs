//! `h5q find` and `h5q find-one`.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use h5q_engine::{Key, Palette, Property, Summary};

use crate::args::{Find, Format};
use crate::output::{self, CsvSink, LineSink, Record, Table};
use crate::query::Runner;
use crate::status::Status;

pub(crate) fn run(args: Find, bundled: Option<&Path>) -> Result<Status> {
    ensure!(
        !args.null || matches!(args.format, Format::Text | Format::Jsonl),
        "-0 needs --format text or jsonl"
    );
    let record = Record {
        keys: selected_keys(&args)?,
        palette: Palette::of(&io::stdout()),
        ends_with_null: args.null,
    };
    let mut settings = args.query.scope.settings();
    settings.limit = args.limit;
    settings.first_per_source = args.files_with_matches;
    let Some(runner) = args.query.resolve(&args.filter, &settings, bundled)? else {
        return Ok(Status::Found);
    };
    let summary = if args.count {
        print_count(&runner)?
    } else if args.files_with_matches {
        runner.run(
            |object| record.file_line(object),
            &mut LineSink(output::stdout()),
        )?
    } else {
        print_matches(&runner, &record, args.format)?
    };
    Ok(Status::of(summary.matches > 0))
}

fn selected_keys(args: &Find) -> Result<Vec<Key>> {
    let mut keys = Vec::new();
    for key in &args.select {
        let key = Key::parse(key.trim()).map_err(|error| anyhow!("--select: {error}"))?;
        if !keys.contains(&key) {
            keys.push(key);
        }
    }
    if keys.is_empty() && args.format == Format::Table {
        keys = [Property::Kind, Property::Shape, Property::Dtype]
            .map(Key::from)
            .into();
    }
    Ok(keys)
}

fn print_count(runner: &Runner) -> Result<Summary> {
    let summary = runner.run(|_| (), &mut |()| Ok(()))?;
    output::checked(writeln!(io::stdout(), "{}", summary.matches))?;
    Ok(summary)
}

fn print_matches(runner: &Runner, record: &Record, format: Format) -> Result<Summary> {
    let out = output::stdout();
    match format {
        Format::Text => runner.run(|object| record.text_line(object), &mut LineSink(out)),
        Format::Jsonl => runner.run(|object| record.json_line(object), &mut LineSink(out)),
        Format::Csv => runner.run(
            |object| record.csv_cells(object),
            &mut CsvSink::new(out, record.header())?,
        ),
        Format::Table => {
            let mut table = Table::new(out, record.header());
            let summary = runner.run(|object| record.table_cells(object), &mut |row| {
                table.push(row)
            })?;
            output::checked(table.finish()).map(|()| summary)
        }
    }
}
