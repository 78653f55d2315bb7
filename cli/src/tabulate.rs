//! `h5q distinct`, `keys`, `group` and `grep`.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use h5q_engine::table::{Aggregate, Distinct, Grep, Group, Keys, Question, Row};
use h5q_engine::{Palette, Query, text};

use crate::args::{self, Format};
use crate::output::spreadsheet::{csv_header, csv_line};
use crate::output::{self, Collect, LineSink, Mapped, RowWriter, Table, row};
use crate::query::bind_keys;
use crate::status::Status;

pub(crate) fn distinct(args: args::Distinct, bundled: Option<&Path>) -> Result<Status> {
    let query = args.query.bind(&args.filter, bundled)?;
    let key = query.key(&args.key)?;
    let wanted = [key.key().clone()];
    let question = Distinct::new(key, args.unwind);
    let Some(runner) = args.query.runner(query, &args.query.scope.settings()?)? else {
        return Ok(Status::Found);
    };
    let line = |row: Row| {
        let [value, count] = [0, 1].map(|column| {
            row[column]
                .as_ref()
                .map(ToString::to_string)
                .unwrap_or_default()
        });
        let value = text::escape(&value);
        if args.count {
            format!("{count}\t{value}\n")
        } else {
            format!("{value}\n")
        }
        .into_bytes()
    };
    let summary = runner
        .wanting(&wanted)
        .tabulate(&question, &mut Mapped(line, LineSink(output::stdout())))?;
    Ok(Status::of(summary.matches > 0))
}

pub(crate) fn keys(args::Keys { table }: args::Keys, bundled: Option<&Path>) -> Result<Status> {
    print(
        &table,
        table.query.bind(&table.filter, bundled)?,
        &Keys,
        row::text_line,
    )
}

pub(crate) fn group(args: args::Group, bundled: Option<&Path>) -> Result<Status> {
    let mut query = args.table.query.bind(&args.table.filter, bundled)?;
    let mut aggregates = Vec::new();
    for (aggregate, option, lists) in [
        (Aggregate::Sum, "--sum", &args.sum),
        (Aggregate::Min, "--min", &args.min),
        (Aggregate::Max, "--max", &args.max),
        (Aggregate::Mean, "--mean", &args.mean),
    ] {
        let keys = bind_keys(&query, lists).context(option)?;
        keys.iter()
            .for_each(|key| query.watch(key, aggregate.expectation()));
        aggregates.extend(keys.into_iter().map(|key| (aggregate, key)));
    }
    let question = Group::new(bind_keys(&query, &[args.keys])?, aggregates);
    print(&args.table, query, &question, row::text_line)
}

pub(crate) fn grep(args: args::Grep, bundled: Option<&Path>) -> Result<Status> {
    let question = Grep::new(&args.pattern, args.ignore_case)
        .with_context(|| format!("the pattern {:?}", args.pattern))?;
    let query = args.table.query.bind(&args.table.filter, bundled)?;
    let palette = Palette::of(&io::stdout());
    print(&args.table, query, &question, |row| {
        row::located_line(row, palette)
    })
}

/// `text_line` is how a row looks in the format `text`.
fn print(
    args: &args::Tabular,
    query: Query,
    question: &impl Question,
    text_line: impl Fn(Row) -> Vec<u8>,
) -> Result<Status> {
    let format = args.output.format()?.unwrap_or(args.format);
    let Some(runner) = args.query.runner(query, &args.query.scope.settings()?)? else {
        return Ok(Status::Found);
    };
    let columns = question.columns();
    let names = row::unique_names(&columns);
    let mut out = args
        .output
        .open(runner.storage(), &args.query, [&args.filter])?;
    let summary = match format {
        Format::Text => runner.tabulate(question, &mut Mapped(text_line, LineSink(&mut out)))?,
        Format::Jsonl => runner.tabulate(
            question,
            &mut Mapped(|row| row::json_line(&names, row), LineSink(&mut out)),
        )?,
        Format::Csv => {
            out.write_all(&csv_header(columns))?;
            runner.tabulate(question, &mut Mapped(csv_line, LineSink(&mut out)))?
        }
        Format::Table => {
            let mut table = Table::new(&mut out, columns).fitted_to_terminal();
            let summary = runner.tabulate(question, &mut |row| table.push(row::cells(row)))?;
            output::checked(table.finish().map(drop))?;
            summary
        }
        Format::Parquet | Format::Arrow => {
            let mut rows = Vec::new();
            let summary = runner.tabulate(question, &mut Collect(&mut rows))?;

            RowWriter::new(out, format).write_values(
                names
                    .iter()
                    .map(|name| (name.as_str(), Some(name.as_str()))),
                rows,
            )?;
            return Ok(Status::of(summary.matches > 0));
        }
    };
    out.finish()?;
    Ok(Status::of(summary.matches > 0))
}
