//! `h5q check`.

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use h5q_engine::check::{FileReport, Level, Rule, RuleTotals, Rules, Violation};
use h5q_engine::show::{cell, joined_location};
use h5q_engine::{Query, Value, text};

use crate::args::{self, CheckFormat};
use crate::output::junit::{self, Case};
use crate::output::{self, LineSink, Mapped, row};
use crate::status::Status;
use crate::{input, report};

pub(crate) fn run(args: args::Check, bundled: Option<&Path>) -> Result<Status> {
    let operators = args.query.operators.resolve(bundled)?;
    let rules = Rules::parse(&input::read_text(&args.rules)?, &operators)
        .with_context(|| args.rules.display().to_string())?;
    let every_object = Query::parse("{}", &operators)?;
    let settings = args.query.scope.settings()?;
    let Some(runner) = args
        .query
        .runner_explained_by(every_object, &settings, |_| rules.explain())?
    else {
        return Ok(Status::Found);
    };
    let is_junit = args.format == CheckFormat::Junit;
    let print = |report: FileReport| {
        let lines = |line: fn(&Path, &Rule, &Violation) -> String| -> String {
            let of_violation = |violation: &Violation| {
                line(&report.file, &rules.list()[violation.rule], violation)
            };
            report.violations.iter().map(of_violation).collect()
        };
        match args.format {
            CheckFormat::Text => lines(text_line),
            CheckFormat::Jsonl => lines(json_line),
            CheckFormat::Junit => test_suite(&rules, &report),
        }
        .into_bytes()
    };
    if is_junit {
        output::checked(io::stdout().write_all(junit::START.as_bytes()))?;
    }
    let outcome = runner.check(&rules, &mut Mapped(print, LineSink(output::stdout())))?;
    if is_junit {
        output::checked(io::stdout().write_all(junit::END.as_bytes()))?;
    }
    for (rule, totals) in rules.list().iter().zip(&outcome.totals) {
        report::note(format_args!(
            "{}: {}",
            text::escape(&rule.name),
            summary(rule, totals)
        ));
    }
    Ok(Status::of(outcome.holds))
}

fn text_line(file: &Path, rule: &Rule, violation: &Violation) -> String {
    let found = violation.found.map(|count| format!("found {count}"));
    let shown = (violation.shown.iter()).map(|value| value.as_ref().map(cell).unwrap_or_default());
    let mut line = joined_location(file, &violation.name);
    for field in [rule.name.clone()].into_iter().chain(found).chain(shown) {
        line.push('\t');
        line.push_str(&text::escape(&field));
    }
    line + "\n"
}

fn json_line(file: &Path, rule: &Rule, violation: &Violation) -> String {
    let shown: Vec<_> = (rule.show.iter().zip(&violation.shown))
        .filter_map(|(key, value)| Some((key.label().into(), value.clone()?)))
        .collect();
    row::json_object([
        (
            "file",
            Some(Value::Text(text::decode(
                file.as_os_str().as_encoded_bytes(),
            ))),
        ),
        ("name", Some(violation.name.as_str().into())),
        ("rule", Some(rule.name.as_str().into())),
        ("level", Some(rule.level.name().into())),
        ("found", violation.found.map(Value::from)),
        (
            "show",
            (!violation.shown.is_empty()).then_some(Value::Object(shown)),
        ),
    ])
}

/// A file is a suite, and each rule a test case.
fn test_suite(rules: &Rules, report: &FileReport) -> String {
    let errors: String = report
        .errors
        .iter()
        .map(|error| format!("{error}\n"))
        .collect();
    let errors = h5q_engine::storage::redact(&errors);
    let case = |(number, rule): (usize, &Rule)| {
        let violations = report
            .violations
            .iter()
            .filter(|violation| violation.rule == number);
        let lines: String = violations
            .map(|violation| text_line(&report.file, rule, violation))
            .collect();
        let lines = Some(lines).filter(|lines| !lines.is_empty());
        let (failure, remark) = match rule.level {
            Level::Warning => (None, lines),
            _ => (lines, None),
        };
        Case {
            name: rule.name.clone(),
            failure,
            error: report.is_undecided[number].then(|| errors.to_string()),
            remark,
        }
    };
    let cases: Vec<_> = rules.list().iter().enumerate().map(case).collect();
    junit::suite(&report.file.display().to_string(), &cases)
}

/// Such as `2 violations in 1 of 5 files; 1 could not be checked`.
fn summary(rule: &Rule, totals: &RuleTotals) -> String {
    let counted =
        |count: u64, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let files = counted(totals.passed + totals.failed + totals.undecided, "file");
    let noun = if rule.level == Level::Warning {
        "warning"
    } else {
        "violation"
    };
    let verdict = match totals {
        RuleTotals {
            failed: 0,
            undecided: 0,
            ..
        } if totals.objects == 0 => format!("applies to no object in {files}"),
        RuleTotals {
            failed: 0,
            undecided: 0,
            ..
        } => format!("holds in {files}"),
        RuleTotals {
            failed: 0, passed, ..
        } => format!("holds in {passed} of {files}"),
        RuleTotals {
            failed, violations, ..
        } => format!("{} in {failed} of {files}", counted(*violations, noun)),
    };
    match totals.undecided {
        0 => verdict,
        undecided => format!("{verdict}; {undecided} could not be checked"),
    }
}
