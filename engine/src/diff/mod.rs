//! What is not the same in all the files. [`Query::diff`] compares any number of them.
//!
//! ```
//! # let temporary = tempfile::tempdir()?;
//! # let file = temporary.path().join("sample.h5");
//! # h5q_engine::write_sample(&file)?;
//! use h5q_engine::diff::Options;
//! use h5q_engine::{Query, Searcher, Settings, Source};
//!
//! let groups = ["/group1", "/group2"].map(|group| Source::new(&file).at(group));
//! let searcher = Searcher::new(&Settings::default().for_rows()).sources(groups);
//! let query = Query::new("{}")?.using(searcher);
//! let comparison = query.diff(&Options::default(), |_| std::ops::ControlFlow::Continue(()))?;
//! assert!(comparison.differences.iter().any(|found| found.name == "/z" && found.key == "$kind"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod counts;
mod difference;
mod fingerprint;
mod reading;
mod tree;

use std::convert::Infallible;
use std::ops::ControlFlow;

pub use difference::{Comparison, Difference, Place, Variant};
use h5q_core::backend::Source;
use h5q_core::{Event, Filter, HardLinks, Plan, Problem, Subject, Summary};
use reading::Reader;
use rustc_hash::{FxHashMap, FxHashSet};
use tree::MergedTree;

use crate::audit::warning;
use crate::{Error, Query};

/// The attributes by which tools unpack a variable. Those that join files take them from the first file alone.
const PACKING_KEYS: [&str; 3] = ["scale_factor", "add_offset", "_Unsigned"];

/// What to compare. Change the fields of [`Options::default`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Compare datasets of more than 128 elements too, by their `$sha256`.
    pub hashes_values: bool,
    /// Globs for the keys to leave out.
    pub ignored: Vec<String>,
    /// How many values of one key to keep: the commonest ones.
    pub most: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            hashes_values: false,
            ignored: Vec::new(),
            most: 5,
        }
    }
}

type Sink<'a> = dyn FnMut(Event<Infallible>) -> ControlFlow<()> + 'a;

/// The paths that a filter has chosen, and what the walk for them has met.
struct Choice {
    paths: FxHashSet<String>,
    problems: FxHashSet<Problem>,
    summary: Summary,
    closing_warnings: Vec<Problem>,
}

impl Query {
    /// Compares the files. An object is compared in all of them if it matches the filter in any.
    ///
    /// `sink` gets the problems and the progress. A file in which an object cannot be reached is an error, and is left
    /// out. The view is the searcher's: to get what the command gives, make that with
    /// [`Settings::for_rows`](crate::Settings::for_rows).
    ///
    /// # Errors
    ///
    /// Fails before any file is opened if a glob of the options cannot be read.
    pub fn diff(
        &self,
        options: &Options,
        mut sink: impl FnMut(Event<Infallible>) -> ControlFlow<()>,
    ) -> Result<Comparison, Error> {
        let searcher = self.searcher();
        let reader = Reader::new(
            &options.ignored,
            options.hashes_values,
            searcher.unlimited().follow_links,
        )?;
        let mut flow = ControlFlow::Continue(());
        let mut sink = |mut event: Event<_>| {
            // Differences are known only at the end.
            if let Event::Progress(totals) = &mut event {
                totals.matches = 0;
            }
            if flow.is_continue() {
                flow = sink(event);
            }
            flow
        };
        let has_filter = *self.filter() != Filter::And(Vec::new());
        let choice = has_filter.then(|| self.choose(&mut sink));
        let (tree, mut summary) = self.merge(&reader, options.most, choice.as_ref(), &mut sink);
        let mut comparison = tree.into_comparison(&reader);
        summary.matches = comparison.differences.len() as u64;
        summary.errors += choice.as_ref().map_or(0, |choice| choice.summary.errors);
        comparison.summary = summary;
        let mut warnings = match choice {
            Some(choice) => choice.closing_warnings,
            None => Vec::from_iter(searcher.storage().passed_over()),
        };
        warnings.extend(warnings_about(&comparison));
        _ = warnings.into_iter().map(Event::Problem).try_for_each(sink);
        Ok(comparison)
    }

    /// A first walk for the filter. With only one, an object that fails `units=K` in a file would seem to be missing there.
    fn choose(&self, sink: &mut Sink<'_>) -> Choice {
        let mut paths = FxHashSet::default();
        let mut problems = FxHashSet::default();
        let path_of = |object: &Subject<'_>| object.name_below_start().to_owned();
        let summary = self
            .searcher()
            .audit(self.plan(), HardLinks::EveryPath, path_of, |event| {
                match event.into_match() {
                    Ok(path) => _ = paths.insert(path),
                    Err(Event::End(_)) => {}
                    Err(Event::Problem(problem)) => {
                        problems.insert(problem.clone());
                        sink(Event::Problem(problem))?;
                    }
                    Err(other) => sink(other)?,
                }
                ControlFlow::Continue(())
            });
        let nothing_chosen = paths
            .is_empty()
            .then(|| warning("no object matches the filter, so nothing was compared"));
        Choice {
            closing_warnings: self
                .closing_warnings(&summary)
                .chain(nothing_chosen)
                .collect(),
            paths,
            problems,
            summary,
        }
    }

    /// Reads the chosen objects of each file, and adds them to the tree once the whole file has turned out readable.
    fn merge(
        &self,
        reader: &Reader,
        most: usize,
        choice: Option<&Choice>,
        sink: &mut Sink<'_>,
    ) -> (MergedTree, Summary) {
        let mut starts_per_file = FxHashMap::<_, usize>::default();
        for root in self.searcher().roots() {
            *starts_per_file.entry(&root.file).or_default() += 1;
        }
        let place = |Source { file, start, .. }| {
            let is_ambiguous = !start.is_empty() && starts_per_file.get(&file) > Some(&1);
            Place {
                start: is_ambiguous.then_some(start),
                file,
            }
        };
        let read = |object: &Subject<'_>| {
            let is_chosen =
                choice.is_none_or(|choice| choice.paths.contains(object.name_below_start()));
            is_chosen.then(|| reader.read(object))
        };
        let mut tree = MergedTree::new(most);
        let mut objects = Vec::new();
        let mut repeated_errors = 0;
        let mut summary =
            self.searcher()
                .audit(&Plan::everything(), HardLinks::EveryPath, read, |event| {
                    match event.into_match() {
                        Ok(object) => objects.extend(object),
                        Err(Event::End(end))
                            if end.is_complete && objects.iter().all(Option::is_some) =>
                        {
                            tree.add_file(place(end.source), objects.drain(..).flatten());
                        }
                        Err(Event::End(_)) => objects.clear(),
                        Err(Event::Problem(problem))
                            if choice.is_some_and(|choice| choice.problems.contains(&problem)) =>
                        {
                            repeated_errors += u64::from(!problem.is_warning());
                        }
                        Err(other) => sink(other)?,
                    }
                    ControlFlow::Continue(())
                });
        summary.errors -= repeated_errors;
        (tree, summary)
    }
}

fn warnings_about(comparison: &Comparison) -> Vec<Problem> {
    if comparison.files < 2 {
        return vec![warning(
            "there are fewer than two readable files, so nothing was compared",
        )];
    }
    let about_packing = |differences: &[Difference]| {
        let keys = differences.iter().map(|difference| &*difference.key);
        let keys: Vec<_> = keys.filter(|key| PACKING_KEYS.contains(key)).collect();
        (!keys.is_empty()).then(|| {
            warning(format_args!(
                "{} is packed differently ({}): a tool that joins these files before it unpacks them gives wrong numbers",
                differences[0].name,
                keys.join(", ")
            ))
        })
    };
    let by_object = comparison
        .differences
        .chunk_by(|left, right| left.name == right.name);
    by_object.filter_map(about_packing).collect()
}
