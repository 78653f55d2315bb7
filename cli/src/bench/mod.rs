//! `h5q bench`: the same queries under several operator sets.

mod print;
mod queries;
mod results;
mod sets;

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use h5q_engine::show::location;
use h5q_engine::{
    BoundKey, Event, FaultKind, FilterError, Key, Plan, Problem, Searcher, Subject, Summary, Value,
};
use queries::{Query, Spelling};
use results::{Comparison, Differences, Match, Measurement, Trial};
use sets::Set;

use crate::args::{self, ListFormat};
use crate::status::Status;
use crate::{input, report};

pub(crate) fn run(args: args::Bench, bundled: Option<&Path>) -> Result<Status> {
    let sets = sets::resolve(&args, bundled)?;
    let text = input::read_text(&args.queries)?;
    let queries = queries::parse(&text, &args.queries, &sets)?;
    let keys: Vec<_> = args
        .select
        .iter()
        .flat_map(|list| Key::split_list(list))
        .collect();
    check_keys(&keys, &sets).context("--select")?;
    let mut searcher = Searcher::new(&args.scope.settings()?);
    if let Some(folder) = &args.index {
        searcher = searcher.with_index(folder, args.snapshot)?;
    }
    let mut bench = Bench {
        searcher: args.scope.apply_to(searcher)?,
        keys,
        runs: args.runs,
        is_gate: args.check || args.max_slowdown.is_some(),
        reported: HashSet::new(),
    };
    let comparisons: Vec<_> = queries
        .iter()
        .map(|query| bench.compare(query, &sets))
        .collect();
    match args.format {
        ListFormat::Json => print::json(&comparisons, args.max_slowdown)?,
        ListFormat::Table => print::tables(&comparisons)?,
    }
    let complaints: Vec<_> = comparisons
        .iter()
        .flat_map(|comparison| print::complaints(comparison, args.max_slowdown))
        .collect();
    complaints.iter().for_each(report::warning);
    Ok(Status::of(!bench.is_gate || complaints.is_empty()))
}

/// A key that no set can bind is a mistake, unless a plugin did not load.
fn check_keys(keys: &[&str], sets: &[Set]) -> Result<()> {
    for key in keys {
        let refusal = |set: &Set| {
            BoundKey::compile(key, &set.registry)
                .err()
                .filter(|_| set.failure.is_none())
        };
        if let Some(refusals) = sets.iter().map(refusal).collect::<Option<Vec<_>>>() {
            bail!("{}", refusals[0]);
        }
    }
    Ok(())
}

struct Bench<'a> {
    searcher: Searcher,
    keys: Vec<&'a str>,
    runs: u32,
    /// Whether an operator's error is a verdict, with the exit status 1, and no error of the command.
    is_gate: bool,
    reported: HashSet<Problem>,
}

/// A query that one set has bound.
struct Contender<'a> {
    set: &'a Set,
    plan: Plan,
    profiled: Plan,
    keys: Vec<BoundKey>,
}

impl<'a> Contender<'a> {
    fn bind(set: &'a Set, spelling: &Spelling<'_>, keys: &[&str]) -> Result<Self, FilterError> {
        let keys = keys.iter().map(|key| BoundKey::compile(key, &set.registry));
        Ok(Self {
            set,
            plan: Plan::new(&spelling.filter, &set.registry)?,
            profiled: Plan::profiled(&spelling.filter, &set.registry)?,
            keys: keys.collect::<Result<_, _>>()?,
        })
    }

    fn values(&self, object: &Subject<'_>) -> Vec<Option<Value<'static>>> {
        let read = |key: &BoundKey| key.read(object).map(Value::into_owned);
        self.keys.iter().map(read).collect()
    }
}

/// What a set's profiled run has found.
struct Answer {
    summary: Summary,
    matches: Vec<Match>,
    first_operator_error: Option<String>,
}

impl Bench<'_> {
    fn compare(&mut self, query: &Query<'_>, sets: &[Set]) -> Comparison {
        let mut trials = Vec::new();
        let mut contenders = Vec::new();
        let mut expected = None;
        for (set, spelling) in sets.iter().zip(&query.spellings) {
            let mut trial = Trial {
                set: set.name.clone(),
                spelling: (spelling.text != query.text).then(|| spelling.text.to_owned()),
                failure: set.failure.clone(),
                measurement: None,
            };
            match Contender::bind(set, spelling, &self.keys) {
                Err(refusal) => _ = trial.failure.get_or_insert(refusal.to_string()),
                Ok(contender) => {
                    let answer = self.profile(&contender);
                    let compare = |expected: &Vec<Match>| {
                        Differences::between(expected, &answer.matches, &self.keys)
                    };
                    trial.failure = trial.failure.or(answer.first_operator_error);
                    trial.measurement = Some(Measurement {
                        summary: answer.summary,
                        differences: expected.as_ref().map(compare).unwrap_or_default(),
                        seconds: Vec::new(),
                        costs: contender.profiled.costs(),
                    });
                    expected.get_or_insert(answer.matches);
                    contenders.push(contender);
                }
            }
            trials.push(trial);
        }
        let mut measurements: Vec<_> = trials
            .iter_mut()
            .flat_map(|trial| &mut trial.measurement)
            .collect();
        // The sets take turns, so that a drift in the machine's speed hits them alike.
        for _ in 0..self.runs {
            for (contender, measurement) in contenders.iter().zip(&mut measurements) {
                measurement.seconds.push(self.time(contender));
            }
        }
        measurements
            .iter_mut()
            .for_each(|measurement| measurement.seconds.sort_by(f64::total_cmp));
        Comparison {
            query: query.text.to_owned(),
            trials,
        }
    }

    fn time(&mut self, contender: &Contender<'_>) -> f64 {
        self.searcher
            .set_conventions(contender.set.registry.conventions());
        let started = Instant::now();
        let read = |object: &Subject<'_>| drop(contender.values(object));
        self.searcher
            .run(&contender.plan, read, |_| ControlFlow::Continue(()));
        started.elapsed().as_secs_f64()
    }

    /// A run apart, which also warms the cache: timing each call would slow the timed runs.
    fn profile(&mut self, contender: &Contender<'_>) -> Answer {
        self.searcher
            .set_conventions(contender.set.registry.conventions());
        let (mut matches, mut first_operator_error) = (Vec::new(), None);
        let read = |object: &Subject<'_>| Match {
            object: location(object),
            values: contender.values(object),
        };
        let summary = self.searcher.run(&contender.profiled, read, |event| {
            match event {
                Event::Match(found) => matches.push(found),
                Event::Problem(problem) => {
                    let is_operators = problem.fault.kind() == FaultKind::Operator;
                    if is_operators {
                        first_operator_error.get_or_insert_with(|| problem.to_string());
                    }
                    if !(is_operators && self.is_gate) && self.reported.insert(problem.clone()) {
                        report::problem(&problem);
                    }
                }
                _ => {}
            }
            ControlFlow::Continue(())
        });
        Answer {
            summary,
            matches,
            first_operator_error,
        }
    }
}
