//! `h5q rows`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Result, anyhow};
use h5q_engine::rows::{RowPlan, RowRequest};
use h5q_engine::{Error, Filter, Key, Query};

use crate::args::{self, Format};
use crate::input;
use crate::output::{self, RowWriter};
use crate::status::Status;

pub(crate) fn run(args: args::Rows, bundled: Option<&Path>) -> Result<Status> {
    let usual = if io::stdout().is_terminal() {
        Format::Table
    } else {
        Format::Csv
    };
    let format = args.output.format()?.or(args.format).unwrap_or(usual);
    let query = args.query.bind(&args.filter, bundled)?;
    let plan = row_plan(&args, &query)?;
    let settings = args.query.scope.settings()?.for_rows();
    let Some(runner) = args
        .query
        .runner_explained_by(query, &settings, |query| query.explain_rows(&plan))?
    else {
        return Ok(Status::Found);
    };
    let summary = if args.count {
        let summary = runner.rows(&plan, |_, _| Ok(()), &mut |_| Ok(()))?;
        output::checked(writeln!(io::stdout(), "{}", summary.matches))?;
        summary
    } else {
        let filters = [Some(&args.filter), args.condition.as_ref()];
        let mut writer = RowWriter::new(
            args.output
                .open(runner.storage(), &args.query, filters.into_iter().flatten())?,
            format,
        );
        let summary = runner.rows(
            &plan,
            |schema, rows| RowWriter::encode(format, schema, rows),
            &mut writer,
        )?;
        writer.finish()?;
        summary
    };
    Ok(Status::of(summary.matches > 0))
}

fn row_plan(args: &args::Rows, query: &Query) -> Result<RowPlan> {
    let keys = |lists: &[String]| {
        lists
            .iter()
            .flat_map(|list| Key::split_list(list))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };
    let condition = args
        .condition
        .as_deref()
        .map(input::filter_text)
        .transpose()?;
    let mut request = RowRequest::default();
    request.condition = condition
        .as_deref()
        .map(Filter::parse)
        .transpose()
        .map_err(|mistake| anyhow!("--where: {mistake}"))?;
    request.columns = (!args.columns.is_empty()).then(|| keys(&args.columns));
    request.select = keys(&args.select);
    request.sort.clone_from(&args.sort);
    request.is_reversed = args.reverse;
    request.limit = args.limit;
    request.only_counts = args.count;
    query
        .row_plan(request)
        .map_err(|error| match (error, &condition) {
            (
                Error::Request {
                    option: "where",
                    mistake,
                },
                Some(text),
            ) => anyhow!("--where: {}", mistake.in_text(text)),
            (error, _) => anyhow!("--{error}"),
        })
}
