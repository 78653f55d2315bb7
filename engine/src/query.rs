//! A filter that is ready to run, and where it runs.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use h5q_core::backend::Kind;
use h5q_core::{
    BoundKey, Call, Event, Fault, FaultKind, Filter, Key, Plan, Problem, Property, Registry,
    Subject, Summary,
};
use h5q_storage::parse_location;

use crate::error::Error;
use crate::found::Found;
use crate::hint::{self, Expectation, Watched};
use crate::operators::OperatorSet;
use crate::searcher::Searcher;
use crate::sorting::{Leaders, SortOrder};
use crate::table::{Question, Row};

type Sink<'a, T> = dyn FnMut(Event<T>) -> ControlFlow<()> + 'a;

/// A filter with its operators bound, and the files to run it on.
pub struct Query {
    filter: Filter,
    plan: Plan,
    operators: Registry,
    order: Option<SortOrder>,
    watched: Vec<Watched>,
    searcher: Searcher,
}

impl Query {
    /// A filter in any of its spellings, with the [default operators](OperatorSet::default).
    pub fn new(filter: &str) -> Result<Self, Error> {
        Self::parse(filter, &OperatorSet::default().registry)
    }

    /// A filter in any of its spellings, with these operators.
    pub fn parse(text: &str, operators: &Registry) -> Result<Self, Error> {
        let parse = |text: &str| {
            Self::bind(Filter::parse(text)?, operators).map_err(|error| match error {
                Error::Filter(mistake) => mistake.in_text(text).into(),
                other => other,
            })
        };
        // An error quotes only a part of the text, in which a secret could no longer be recognised.
        parse(text).map_err(|error| match h5q_storage::redact(text) {
            Cow::Borrowed(_) => error,
            Cow::Owned(public) => parse(&public).err().unwrap_or_else(|| {
                Error::Pattern(format!(
                    "the mistake is in a secret that is left out here: {public}"
                ))
            }),
        })
    }

    /// A filter that has been parsed or built, with these operators.
    pub fn bind(filter: Filter, operators: &Registry) -> Result<Self, Error> {
        let mut searcher = Searcher::default();
        searcher.set_conventions(operators.conventions());
        Ok(Self {
            plan: Plan::new(&filter, operators)?,
            filter,
            operators: operators.clone(),
            order: None,
            watched: Vec::new(),
            searcher,
        })
    }

    /// Matches only objects of one kind.
    pub fn only(self, kind: Kind) -> Self {
        let is_of_kind = Filter::Condition(
            Property::Kind.into(),
            vec![Call::new("$eq", kind.name().into())],
        );
        Self {
            filter: Filter::And(vec![is_of_kind, self.filter]),
            plan: self.plan.only(kind),
            ..self
        }
    }

    /// A key with this query's operators and functions, to read of its matches.
    pub fn key(&self, text: &str) -> Result<BoundKey, Error> {
        Ok(BoundKey::compile(text, &self.operators)?)
    }

    /// Ends the search with a warning if the matches do not have a key as expected. A sort key is watched anyway.
    pub fn watch(&mut self, key: &BoundKey, expectation: Expectation) {
        self.watched.push(Watched::new(key, expectation));
    }

    /// Gives the matches in the order of a key's values, with ties in search order and missing keys last.
    ///
    /// A limit then counts in that order, and no more matches than that are held.
    pub fn sorted_by(mut self, key: BoundKey, is_reversed: bool) -> Self {
        self.watch(&key, Expectation::Somewhere);
        Self {
            order: Some(SortOrder { key, is_reversed }),
            ..self
        }
    }

    /// Searches these files, folders and `FILE::/group` locations.
    pub fn paths(self, paths: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        let sources = paths.into_iter().map(|path| parse_location(path.as_ref()));
        Self {
            searcher: self.searcher.sources(sources),
            ..self
        }
    }

    /// Searches with this searcher's settings. Earlier [`paths`](Self::paths) stay, unless it was given sources of its own.
    pub fn using(self, mut searcher: Searcher) -> Self {
        if !self.operators.conventions().is_empty() {
            searcher.set_conventions(self.operators.conventions());
        }
        Self {
            searcher: searcher.or_sources_of(self.searcher),
            ..self
        }
    }

    /// Where and how the query searches.
    pub fn searcher(&self) -> &Searcher {
        &self.searcher
    }

    pub(crate) fn filter(&self) -> &Filter {
        &self.filter
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn operators(&self) -> &Registry {
        &self.operators
    }

    /// Whether the filter reads dataset values, and so may be slow.
    pub fn reads_data(&self) -> bool {
        self.plan.reads_data()
    }

    /// The filter as it was understood, and the steps that run it.
    pub fn explain(&self) -> String {
        format!(
            "filter: {}\nplan, in the order that it runs:\n{}{}",
            self.filter,
            self.plan,
            self.searcher.explain(&self.plan)
        )
    }

    /// All matches in search order, or the first error. Warnings are dropped; [`run`](Self::run) gives those.
    pub fn find(&self) -> Result<Vec<Found>, Error> {
        let mut matches = Vec::new();
        let mut error = None;
        self.run(Found::of, |event| {
            match event {
                Event::Match(found) => matches.push(found),
                Event::Problem(problem) if !problem.is_warning() => error = Some(problem),
                _ => {}
            }
            if error.is_some() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        error.map_or(Ok(matches), |problem| Err(problem.into()))
    }

    /// Streams matches and problems to `sink` in search order, and then the warnings about the whole search.
    ///
    /// `extract` runs on any thread while a matching object is open, and takes what the caller needs of it.
    /// `sink` runs on the calling thread; while it blocks, the search waits.
    pub fn run<T: Send>(
        &self,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        mut sink: impl FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Summary {
        self.with_closing_warnings(&mut sink, |sink| match &self.order {
            Some(order) => self.run_sorted(order, extract, sink),
            None => self.searcher.run(&self.plan, extract, sink),
        })
    }

    /// Streams the rows of a table about the matches. The summary's `matches` is the number of rows.
    ///
    /// ```
    /// # let temporary = tempfile::tempdir()?;
    /// # let folder = temporary.path();
    /// # h5q_engine::write_sample(&folder.join("sample.h5"))?;
    /// use h5q_engine::{Event, Query, table::Group};
    ///
    /// let query = Query::new("{}")?.paths([folder]);
    /// let by_kind = Group::new(vec![query.key("$kind")?], Vec::new());
    /// let summary = query.tabulate(&by_kind, |event| {
    ///     if let Event::Match(row) = event {
    ///         println!("{row:?}");
    ///     }
    ///     std::ops::ControlFlow::Continue(())
    /// });
    /// assert_eq!(summary.matches, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn tabulate(
        &self,
        question: &impl Question,
        mut sink: impl FnMut(Event<Row>) -> ControlFlow<()>,
    ) -> Summary {
        let mut tally = question.begin();
        let mut row_count = 0;
        let mut flow = ControlFlow::Continue(());
        let mut pass_on = |event| {
            row_count += u64::from(matches!(event, Event::Match(_)));
            sink(event)
        };
        let mut summary = self.run(
            |object| question.extract(object),
            |event| {
                flow = match event.into_match() {
                    Ok(item) => question
                        .add(&mut tally, item)
                        .into_iter()
                        .map(Event::Match)
                        .try_for_each(&mut pass_on),
                    Err(other) => pass_on(other),
                };
                flow
            },
        );
        if flow.is_continue() {
            _ = question
                .finish(tally)
                .into_iter()
                .map(Event::Match)
                .try_for_each(pass_on);
        }
        summary.matches = row_count;
        summary
    }

    /// Streams the files that have no match, as if they were the matches.
    pub fn files_without_match(
        &self,
        mut sink: impl FnMut(Event<PathBuf>) -> ControlFlow<()>,
    ) -> Summary {
        let limit = self.searcher.limit();
        let mut search = self.searcher.unlimited();
        search.first_per_source = true;
        search.reports_unmatched = true;
        let mut unmatched = 0;
        let mut summary = self.with_closing_warnings(&mut sink, |sink| {
            self.searcher.run_as(
                &search,
                &self.plan,
                |_| (),
                |event| match event.into_match() {
                    _ if limit == Some(unmatched) => ControlFlow::Break(()),
                    Ok(()) => ControlFlow::Continue(()),
                    Err(Event::Unmatched(file)) => {
                        unmatched += 1;
                        sink(Event::Match(file))
                    }
                    Err(other) => sink(other),
                },
            )
        });
        summary.matches = unmatched;
        summary
    }

    /// After a search without results: a message about a key that no object has, if the filter or `keys` has one.
    ///
    /// This reads the files again.
    pub fn missing_key(&self, keys: &[Key]) -> Option<String> {
        hint::missing_key(&self.filter, keys, &self.operators, &self.searcher)
    }

    /// The likely slips behind a search's result, each with the spelling that works. [`run`](Self::run) ends with these.
    pub fn hints(&self, summary: &Summary) -> Vec<String> {
        let mut hints = Vec::new();
        if summary.matches == 0 && summary.files > 0 {
            hints = [self.filter.slips(), self.plan.input_hints()].concat();
        }
        for hint in self
            .watched
            .iter()
            .filter_map(|watched| watched.hint(&self.operators, &self.searcher))
        {
            if !hints.contains(&hint) {
                hints.push(hint);
            }
        }
        hints
    }

    fn run_sorted<T: Send>(
        &self,
        order: &SortOrder,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        sink: &mut Sink<'_, T>,
    ) -> Summary {
        let mut leaders = Leaders::new(self.searcher.limit());
        let mut flow = ControlFlow::Continue(());
        let ranked = |object: &Subject<'_>| (order.rank(object), extract(object));
        let mut summary =
            self.searcher
                .run_as(&self.searcher.unlimited(), &self.plan, ranked, |event| {
                    match event.into_match() {
                        Ok((rank, item)) => leaders.offer(rank, item),
                        Err(other) => flow = sink(other),
                    }
                    flow
                });
        summary.matches = leaders.len();
        if flow.is_continue() {
            _ = leaders.into_sorted().map(Event::Match).try_for_each(sink);
        }
        summary
    }

    /// Runs a search and then, unless the sink has had enough, gives the warnings about it as a whole.
    fn with_closing_warnings<T>(
        &self,
        sink: &mut Sink<'_, T>,
        search: impl FnOnce(&mut Sink<'_, T>) -> Summary,
    ) -> Summary {
        let mut flow = ControlFlow::Continue(());
        let summary = search(&mut |event| {
            flow = sink(event);
            flow
        });
        if flow.is_continue() {
            _ = self
                .closing_warnings(&summary)
                .map(Event::Problem)
                .try_for_each(sink);
        }
        summary
    }

    pub(crate) fn closing_warnings(&self, summary: &Summary) -> impl Iterator<Item = Problem> {
        let warning =
            |slip| Problem::new(Path::new(""), None, Fault::new(FaultKind::Warning, slip));
        self.searcher
            .storage()
            .passed_over()
            .into_iter()
            .chain(self.hints(summary).into_iter().map(warning))
    }
}
