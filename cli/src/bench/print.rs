//! The results of `h5q bench`, for people and for programs.

use std::io::{self, Write};

use h5q_core::{FilterError, OperatorCost, text};
use h5q_engine::Palette;
use serde_json::json;

use super::results::{Comparison, Trial};
use crate::output::Table;

pub(super) fn tables(comparisons: &[Comparison]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let palette = Palette::of(&out);
    for comparison in comparisons {
        writeln!(out, "{}", palette.strong(&text::escape(&comparison.query)))?;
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
        for (name, trial) in &comparison.trials {
            let cells = match trial {
                Ok(trial) => timing_cells(comparison, trial),
                Err(reason) => ["-", "-", "-", "-", "-", &reason.to_string()].map(str::to_owned),
            };
            table.push([format!("  {name}")].into_iter().chain(cells))?;
        }
        table.finish()?;
        if !comparison.agrees() {
            writeln!(
                out,
                "  {}",
                palette.alarm("!!! THE SETS DISAGREE ON THE MATCHES !!!")
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn timing_cells(comparison: &Comparison, trial: &Trial) -> [String; 6] {
    let cost = |cost: &OperatorCost| {
        format!(
            "{} {} calls, {:.0} ns each",
            cost.operator,
            cost.calls,
            nanoseconds_per_call(cost)
        )
    };
    [
        trial.summary.matches.to_string(),
        format!("{:.2} ms", trial.median() * 1e3),
        format!("{:.2} ms", spread(trial) * 1e3),
        format!("{:.0}", trial.summary.objects as f64 / trial.median()),
        format!("{:.2}", ratio(comparison, trial)),
        trial.costs.iter().map(cost).collect::<Vec<_>>().join("; "),
    ]
}

pub(super) fn json(comparisons: &[Comparison]) -> io::Result<()> {
    let cost = |cost: &OperatorCost| json!({"operator": cost.operator, "calls": cost.calls, "nanoseconds_per_call": nanoseconds_per_call(cost)});
    let query = |comparison: &Comparison| {
        let set = |(name, trial): &(String, Result<Trial, FilterError>)| match trial {
            Err(reason) => json!({"set": name, "error": reason.to_string()}),
            Ok(trial) => json!({
                "set": name,
                "matches": trial.summary.matches,
                "objects": trial.summary.objects,
                "median_seconds": trial.median(),
                "spread_seconds": spread(trial),
                "objects_per_second": trial.summary.objects as f64 / trial.median(),
                "ratio": ratio(comparison, trial),
                "operators": trial.costs.iter().map(cost).collect::<Vec<_>>(),
            }),
        };
        let sets: Vec<_> = comparison.trials.iter().map(set).collect();
        json!({"query": comparison.query, "agree": comparison.agrees(), "sets": sets})
    };
    writeln!(
        io::stdout(),
        "{:#}",
        json!({"queries": comparisons.iter().map(query).collect::<Vec<_>>()})
    )
}

/// The slowest run less the fastest.
fn spread(trial: &Trial) -> f64 {
    trial.seconds[trial.seconds.len() - 1] - trial.seconds[0]
}

/// Its time over that of the first set that can run the query.
fn ratio(comparison: &Comparison, trial: &Trial) -> f64 {
    trial.median() / comparison.finished().next().unwrap_or(trial).median()
}

fn nanoseconds_per_call(cost: &OperatorCost) -> f64 {
    cost.time.as_nanos() as f64 / cost.calls.max(1) as f64
}
