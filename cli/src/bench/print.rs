//! The results of `h5q bench`, for people and for programs.

use std::io::{self, Write};

use h5q_engine::{OperatorCost, Palette, Value, text};
use serde_json::json;

use super::results::{Comparison, Difference, DifferenceKind, Measurement, Trial};
use crate::output::Table;

pub(super) fn tables(comparisons: &[Comparison]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let palette = Palette::of(&out);
    for comparison in comparisons {
        writeln!(out, "{}", palette.strong(&text::escape(&comparison.query)))?;
        for Trial { set, spelling, .. } in &comparison.trials {
            spelling
                .iter()
                .try_for_each(|spelling| writeln!(out, "  {set}: {}", text::escape(spelling)))?;
        }
        let mut table = Table::new(
            &mut out,
            [
                "  set",
                "matches",
                "median",
                "spread",
                "objects/s",
                "ratio",
                "operators",
            ],
        );
        for trial in &comparison.trials {
            let cells = match &trial.measurement {
                Some(measurement) => timing_cells(comparison, measurement),
                None => [
                    "-",
                    "-",
                    "-",
                    "-",
                    "-",
                    trial.failure.as_deref().unwrap_or_default(),
                ]
                .map(str::to_owned),
            };
            table.push([format!("  {}", trial.set)].into_iter().chain(cells))?;
        }
        table.finish()?;
        for Trial { set, .. } in comparison
            .trials
            .iter()
            .filter(|trial| trial.failure.is_some())
        {
            writeln!(
                out,
                "  {}",
                palette.alarm(&format!("!!! THE SET {set} FAILS !!!"))
            )?;
        }
        if comparison.has_differences() {
            writeln!(
                out,
                "  {}",
                palette.alarm("!!! THE SETS DISAGREE ON THE MATCHES !!!")
            )?;
            write_differences(comparison, &mut out)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn timing_cells(comparison: &Comparison, measurement: &Measurement) -> [String; 6] {
    let cost = |cost: &OperatorCost| {
        format!(
            "{} {} calls, {:.0} ns each",
            cost.operator,
            cost.calls,
            nanoseconds_per_call(cost)
        )
    };
    [
        measurement.summary.matches.to_string(),
        format!("{:.2} ms", measurement.median() * 1e3),
        format!("{:.2} ms", measurement.spread() * 1e3),
        format!(
            "{:.0}",
            measurement.summary.objects as f64 / measurement.median()
        ),
        format!("{:.2}", comparison.ratio(measurement)),
        measurement
            .costs
            .iter()
            .map(cost)
            .collect::<Vec<_>>()
            .join("; "),
    ]
}

fn write_differences(comparison: &Comparison, out: &mut dyn Write) -> io::Result<()> {
    /// A value can be a whole dataset.
    const MOST_CHARACTERS: usize = 80;
    let show = |value: &Option<Value<'_>>| match value.as_ref().map(Value::to_json) {
        None => "missing".to_owned(),
        Some(json) if json.chars().count() <= MOST_CHARACTERS => json,
        Some(json) => json
            .chars()
            .take(MOST_CHARACTERS)
            .chain("...".chars())
            .collect(),
    };
    let mut sets = comparison.measured();
    let first = sets.next().map_or("", |(name, _)| name);
    for (set, Measurement { differences, .. }) in sets {
        for Difference { object, kind } in &differences.first {
            match kind {
                DifferenceKind::Lost => {
                    writeln!(out, "  {object} matches in {first}, and not in {set}")
                }
                DifferenceKind::Gained => {
                    writeln!(out, "  {object} matches in {set}, and not in {first}")
                }
                DifferenceKind::Value {
                    key,
                    expected,
                    found,
                } => {
                    writeln!(
                        out,
                        "  {object} has {key} {} in {first}, and {} in {set}",
                        show(expected),
                        show(found)
                    )
                }
            }?;
        }
        if let more @ 1.. = differences.count - differences.first.len() {
            writeln!(out, "  {more} more objects differ in {set}")?;
        }
    }
    Ok(())
}

pub(super) fn json(comparisons: &[Comparison], max_slowdown: Option<f64>) -> io::Result<()> {
    let query = |comparison: &Comparison| {
        let sets = comparison
            .trials
            .iter()
            .map(|trial| trial_json(comparison, trial, max_slowdown));
        json!({"query": comparison.query, "agree": comparison.agrees(), "sets": sets.collect::<Vec<_>>()})
    };
    writeln!(
        io::stdout(),
        "{:#}",
        json!({"queries": comparisons.iter().map(query).collect::<Vec<_>>()})
    )
}

fn trial_json(
    comparison: &Comparison,
    trial: &Trial,
    max_slowdown: Option<f64>,
) -> serde_json::Value {
    let cost = |cost: &OperatorCost| json!({"operator": cost.operator, "calls": cost.calls, "nanoseconds_per_call": nanoseconds_per_call(cost)});
    let mut record = match &trial.measurement {
        None => json!({"set": trial.set}),
        Some(measurement) => json!({
            "set": trial.set,
            "matches": measurement.summary.matches,
            "objects": measurement.summary.objects,
            "median_seconds": measurement.median(),
            "spread_seconds": measurement.spread(),
            "objects_per_second": measurement.summary.objects as f64 / measurement.median(),
            "ratio": comparison.ratio(measurement),
            "operators": measurement.costs.iter().map(cost).collect::<Vec<_>>(),
            "differing_objects": measurement.differences.count,
            "differences": measurement.differences.first.iter().map(difference_json).collect::<Vec<_>>(),
        }),
    };
    for (name, text) in [("query", &trial.spelling), ("error", &trial.failure)] {
        text.iter().for_each(|text| record[name] = json!(text));
    }
    if let Some(limit) = max_slowdown {
        record["too_slow"] = json!(
            comparison
                .slower_than(limit)
                .any(|(set, _)| set == trial.set)
        );
    }
    record
}

fn difference_json(Difference { object, kind }: &Difference) -> serde_json::Value {
    // What JSON cannot hold, such as NaN, becomes text.
    let to_json = |value: &Value<'_>| {
        serde_json::from_str(&value.to_json()).unwrap_or_else(|_| json!(value.to_string()))
    };
    match kind {
        DifferenceKind::Lost => json!({"object": object, "matches": false}),
        DifferenceKind::Gained => json!({"object": object, "matches": true}),
        DifferenceKind::Value {
            key,
            expected,
            found,
        } => {
            json!({"object": object, "key": key, "expected": expected.as_ref().map(to_json), "found": found.as_ref().map(to_json)})
        }
    }
}

/// What is wrong with a query's results, for standard error. `--check` fails if there is anything.
pub(super) fn complaints(comparison: &Comparison, max_slowdown: Option<f64>) -> Vec<String> {
    let query = &comparison.query;
    let failures = comparison
        .trials
        .iter()
        .filter_map(|Trial { set, failure, .. }| {
            Some(format!(
                "the set {set} FAILS on {query}: {}",
                failure.as_ref()?
            ))
        });
    let disagreement = comparison
        .has_differences()
        .then(|| format!("the sets DISAGREE on the matches of {query}"));
    let slower = max_slowdown
        .into_iter()
        .flat_map(|limit| comparison.slower_than(limit));
    let slowdowns = slower.map(|(set, measurement)| {
        format!(
            "the set {set} is TOO SLOW on {query}: it takes {:.2} times as long as the first",
            comparison.ratio(measurement)
        )
    });
    failures.chain(disagreement).chain(slowdowns).collect()
}

fn nanoseconds_per_call(cost: &OperatorCost) -> f64 {
    cost.time.as_nanos() as f64 / cost.calls.max(1) as f64
}
