//! `h5q bench`: the same queries under several operator sets.

mod print;

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, anyhow, ensure};
use h5q_core::{Event, Filter, OperatorCost, Plan, Problem, Registry, Summary};

use crate::query::Searcher;
use crate::{Status, args, input, report};

/// One query under every set.
struct Comparison {
    query: String,
    /// By the set's name; an error if the set cannot bind the query.
    trials: Vec<(String, Result<Trial, String>)>,
}

struct Trial {
    plan: Plan,
    summary: Summary,
    /// A hash of the matches in order: equal counts do not prove equal matches.
    fingerprint: u64,
    /// Sorted.
    seconds: Vec<f64>,
    costs: Vec<OperatorCost>,
}

impl Comparison {
    fn finished(&self) -> impl Iterator<Item = &Trial> {
        self.trials.iter().flat_map(|it| &it.1)
    }

    fn agrees(&self) -> bool {
        self.finished().map(|trial| trial.fingerprint).collect::<HashSet<_>>().len() <= 1
    }
}

impl Trial {
    fn median(&self) -> f64 {
        self.seconds[(self.seconds.len() - 1) / 2].midpoint(self.seconds[self.seconds.len() / 2])
    }
}

pub(crate) fn run(args: args::Bench, bundled: Option<&Path>) -> Result<Status> {
    let sets = operator_sets(&args, bundled)?;
    let text = input::read_text(&args.queries)?;
    let mut queries = Vec::new();
    for (number, line) in
        (1..).zip(text.lines().map(str::trim)).filter(|it| !it.1.is_empty() && !it.1.starts_with('#'))
    {
        let refuse = |error| anyhow!("{}, line {number}: {error}", args.queries.display());
        let filter = Filter::parse(line).map_err(refuse)?;
        let errors: Vec<_> = sets.iter().filter_map(|set| Plan::new(&filter, &set.1).err()).collect();
        if errors.len() == sets.len() {
            return Err(refuse(errors[0].clone().in_text(line)));
        }
        queries.push((line, filter));
    }
    ensure!(!queries.is_empty(), "{} holds no query", args.queries.display());
    let mut bench = Bench { searcher: args.scope.resolve()?, runs: args.runs, reported: HashSet::new() };
    let comparisons: Vec<_> =
        queries.iter().map(|(query, filter)| bench.compare(query, filter, &sets)).collect::<Result<_>>()?;
    if args.format == "json" { print::json(&comparisons) } else { print::tables(&comparisons) }?;
    for comparison in comparisons.iter().filter(|it| !it.agrees()) {
        report::warning(format_args!("the sets DISAGREE on the matches of {}", comparison.query));
    }
    Ok(Status::of(true, bench.reported.iter().any(|problem| !problem.is_warning())))
}

fn operator_sets(args: &args::Bench, bundled: Option<&Path>) -> Result<Vec<(String, Registry)>> {
    if args.sets.is_empty() {
        return Ok(vec![("default".to_owned(), args.operators.resolve(bundled)?)]);
    }
    let load = |set: &String| {
        let (name, folder) =
            set.split_once('=').with_context(|| format!("--set {set}: expected NAME=PLUGIN_DIR"))?;
        ensure!(folder.is_empty() || Path::new(folder).is_dir(), "--set {name}: {folder} is no folder");
        let own = (!folder.is_empty()).then(|| PathBuf::from(folder));
        let folders: Vec<_> = own.into_iter().chain(args.operators.plugin_dir.iter().cloned()).collect();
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
    fn compare(&mut self, query: &str, filter: &Filter, sets: &[(String, Registry)]) -> Result<Comparison> {
        let mut trials = Vec::new();
        for (name, registry) in sets {
            let trial = match Plan::new(filter, registry) {
                Ok(plan) => Ok(self.profile(plan, &Plan::profiled(filter, registry)?)?),
                Err(error) => Err(error.to_string()),
            };
            trials.push((name.clone(), trial));
        }
        // The sets take turns, so that a drift in the machine's speed hits them alike.
        for _ in 0..self.runs {
            for trial in trials.iter_mut().flat_map(|it| &mut it.1) {
                let Searcher { search, backend, .. } = &self.searcher;
                let (files, started) = (self.searcher.files()?, Instant::now());
                search.run(&trial.plan, backend, files, |_| (), |_| ControlFlow::Continue(()));
                trial.seconds.push(started.elapsed().as_secs_f64());
            }
        }
        trials.iter_mut().flat_map(|it| &mut it.1).for_each(|trial| trial.seconds.sort_by(f64::total_cmp));
        Ok(Comparison { query: query.to_owned(), trials })
    }

    /// A run apart, which also warms the cache: timing each call would slow the timed runs.
    fn profile(&mut self, plan: Plan, profiled: &Plan) -> Result<Trial> {
        let (Searcher { search, backend, .. }, mut matches) = (&self.searcher, DefaultHasher::new());
        let summary =
            search.run(profiled, backend, self.searcher.files()?, crate::output::location, |event| {
                match event {
                    Event::Match(location) => location.hash(&mut matches),
                    Event::Problem(problem) if self.reported.insert(problem.clone()) => {
                        report::problem(&problem)
                    }
                    _ => {}
                }
                ControlFlow::Continue(())
            });
        Ok(Trial {
            plan,
            summary,
            fingerprint: matches.finish(),
            seconds: Vec::new(),
            costs: profiled.costs(),
        })
    }
}
