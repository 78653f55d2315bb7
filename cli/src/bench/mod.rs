//! `h5q bench`: the same queries under several operator sets.

mod print;
mod results;

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use h5q_core::{Event, Filter, Plan, Problem, Registry};
use h5q_engine::Searcher;
use h5q_engine::show::location;
use results::{Comparison, Trial};

use crate::status::Status;
use crate::{args, input, report};

pub(crate) fn run(args: args::Bench, bundled: Option<&Path>) -> Result<Status> {
    let sets = operator_sets(&args, bundled)?;
    let text = input::read_text(&args.queries)?;
    let queries = parse_queries(&text, &args.queries, &sets)?;
    let mut bench = Bench {
        searcher: args.scope.searcher(&args.scope.settings()?)?,
        runs: args.runs,
        reported: HashSet::new(),
    };
    let comparisons: Vec<_> = queries
        .iter()
        .map(|(query, filter)| bench.compare(query, filter, &sets))
        .collect::<Result<_>>()?;
    if args.format == "json" {
        print::json(&comparisons)
    } else {
        print::tables(&comparisons)
    }?;
    for comparison in comparisons.iter().filter(|comparison| !comparison.agrees()) {
        report::warning(format_args!(
            "the sets DISAGREE on the matches of {}",
            comparison.query
        ));
    }
    Ok(Status::Found)
}

/// Each line with its filter. A query that no set can bind is an error.
fn parse_queries<'a>(
    text: &'a str,
    file: &Path,
    sets: &[(String, Registry)],
) -> Result<Vec<(&'a str, Filter)>> {
    let mut queries = Vec::new();
    let lines = (1..).zip(text.lines().map(str::trim));
    for (number, line) in lines.filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
        let refuse = |error| anyhow!("{}, line {number}: {error}", file.display());
        let filter = Filter::parse(line).map_err(refuse)?;
        let errors: Vec<_> = sets
            .iter()
            .filter_map(|(_, registry)| Plan::new(&filter, registry).err())
            .collect();
        if errors.len() == sets.len() {
            return Err(refuse(errors[0].clone().in_text(line)));
        }
        queries.push((line, filter));
    }
    ensure!(!queries.is_empty(), "{} holds no query", file.display());
    Ok(queries)
}

fn operator_sets(args: &args::Bench, bundled: Option<&Path>) -> Result<Vec<(String, Registry)>> {
    if args.sets.is_empty() {
        return Ok(vec![(
            "default".to_owned(),
            args.operators.resolve(bundled)?,
        )]);
    }
    let load = |set: &String| {
        let (name, folder) = set
            .split_once('=')
            .with_context(|| format!("--set {set}: expected NAME=PLUGIN_DIR"))?;
        ensure!(
            folder.is_empty() || Path::new(folder).is_dir(),
            "--set {name}: {folder} is no folder"
        );
        let own = (!folder.is_empty()).then(|| PathBuf::from(folder));
        let folders: Vec<_> = own
            .into_iter()
            .chain(args.operators.plugin_dir.iter().cloned())
            .collect();
        Ok((name.to_owned(), args.operators.resolve_in(&folders)?))
    };
    args.sets.iter().map(load).collect()
}

struct Bench {
    searcher: Searcher,
    runs: u32,
    reported: HashSet<Problem>,
}

impl Bench {
    fn compare(
        &mut self,
        query: &str,
        filter: &Filter,
        sets: &[(String, Registry)],
    ) -> Result<Comparison> {
        let mut trials = Vec::new();
        for (name, registry) in sets {
            let trial = match Plan::new(filter, registry) {
                Ok(plan) => Ok(self.profile(plan, &Plan::profiled(filter, registry)?)),
                Err(error) => Err(error),
            };
            trials.push((name.clone(), trial));
        }
        // The sets take turns, so that a drift in the machine's speed hits them alike.
        for _ in 0..self.runs {
            for trial in trials.iter_mut().flat_map(|(_, trial)| trial) {
                let started = Instant::now();
                self.searcher
                    .run(&trial.plan, |_| (), |_| ControlFlow::Continue(()));
                trial.seconds.push(started.elapsed().as_secs_f64());
            }
        }
        trials
            .iter_mut()
            .flat_map(|(_, trial)| trial)
            .for_each(|trial| trial.seconds.sort_by(f64::total_cmp));
        Ok(Comparison {
            query: query.to_owned(),
            trials,
        })
    }

    /// A run apart, which also warms the cache: timing each call would slow the timed runs.
    fn profile(&mut self, plan: Plan, profiled: &Plan) -> Trial {
        let mut matches = DefaultHasher::new();
        let summary = self.searcher.run(profiled, location, |event| {
            match event {
                Event::Match(location) => location.hash(&mut matches),
                Event::Problem(problem) if self.reported.insert(problem.clone()) => {
                    report::problem(&problem)
                }
                _ => {}
            }
            ControlFlow::Continue(())
        });
        Trial {
            plan,
            summary,
            fingerprint: matches.finish(),
            seconds: Vec::new(),
            costs: profiled.costs(),
        }
    }
}
