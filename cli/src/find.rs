//! `h5q find` and `h5q find-one`.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use h5q_core::{Key, Property};

use crate::Status;
use crate::args::{Find, Format};
use crate::output::{self, CsvSink, LineSink, Palette, Record, Table};

pub(crate) fn run(args: Find, bundled: Option<&Path>) -> Result<Status> {
    ensure!(
        !args.null || matches!(args.format, Format::Text | Format::Jsonl),
        "-0 needs --format text or jsonl"
    );
    let mut keys: Vec<Key> = Vec::new();
    for key in &args.select {
        let key = Key::parse(key.trim()).map_err(|error| anyhow!("--select: {error}"))?;
        keys.extend((!keys.contains(&key)).then_some(key));
    }
    if keys.is_empty() && args.format == Format::Table {
        keys = [Property::Kind, Property::Shape, Property::Dtype].map(Key::from).into();
    }
    let Some((plan, mut searcher)) = args.query.resolve(&args.filter, bundled)? else {
        return Ok(Status::Found);
    };
    (searcher.search.limit, searcher.search.first_per_source) = (args.limit, args.files_with_matches);
    let record = Record { keys, palette: Palette::of(&io::stdout()), ends_with_null: args.null };
    let mut lines = LineSink(output::stdout());
    let summary = match args.format {
        _ if args.count => {
            let summary = searcher.run(&plan, |_| (), &mut |()| Ok(()))?;
            output::checked(writeln!(io::stdout(), "{}", summary.matches))?;
            summary
        }
        _ if args.files_with_matches => searcher.run(&plan, |it| record.file_line(it), &mut lines)?,
        Format::Text => searcher.run(&plan, |it| record.text_line(it), &mut lines)?,
        Format::Jsonl => searcher.run(&plan, |it| record.json_line(it), &mut lines)?,
        Format::Csv => {
            searcher.run(&plan, |it| record.csv_cells(it), &mut CsvSink::new(lines.0, record.header())?)?
        }
        Format::Table => {
            let mut table = Table::new(lines.0, record.header());
            let summary = searcher.run(&plan, |it| record.table_cells(it), &mut |row| table.push(row))?;
            output::checked(table.finish())?;
            summary
        }
    };
    Ok(Status::of(summary.matches > 0, summary.errors > 0))
}
