//! Handing results to the sink, and deciding all that depends on their order.

use std::ops::ControlFlow;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::task::{Finding, Outcome};
use crate::session::{Identity, MAX_PATHS, Scope, too_many_paths};
use crate::{Event, Fault, FaultKind, Problem, Search, SourceEnd, Summary};

pub(super) struct Delivery<'a, T> {
    settings: &'a Search,
    sink: &'a mut dyn FnMut(Event<T>) -> ControlFlow<()>,
    pub(super) summary: Summary,
    scope: Option<Arc<Scope>>,
    seen: Seen,
    told_once: FxHashSet<Fault>,
}

/// What has been delivered of the current source, so that no match or problem is reported twice.
#[derive(Default)]
struct Seen {
    matches: FxHashSet<Identity>,
    paths: FxHashMap<Identity, u32>,
    problems: FxHashSet<Problem>,
    has_told_truncation: bool,
    is_opened: bool,
    has_errors: bool,
    has_gaps: bool,
    /// Whether there was a match, or something unreadable that may have been one.
    may_have_match: bool,
}

impl<'a, T> Delivery<'a, T> {
    pub(super) fn new(
        settings: &'a Search,
        sink: &'a mut dyn FnMut(Event<T>) -> ControlFlow<()>,
    ) -> Self {
        Self {
            settings,
            sink,
            summary: Summary::default(),
            scope: None,
            seen: Seen::default(),
            told_once: FxHashSet::default(),
        }
    }

    pub(super) fn deliver(&mut self, scope: &Arc<Scope>, outcome: Outcome<T>) -> ControlFlow<()> {
        if !self
            .scope
            .as_ref()
            .is_some_and(|current| Arc::ptr_eq(current, scope))
        {
            self.end_source()?;
            self.scope = Some(Arc::clone(scope));
        }
        self.seen.is_opened |= outcome.has_opened_file;
        self.seen.has_gaps |= outcome.has_gaps;
        self.seen.may_have_match |= outcome.has_unknown_match;
        self.summary.files += u64::from(outcome.has_opened_file);
        self.summary.objects += outcome.objects;
        for finding in outcome
            .findings
            .into_iter()
            .take_while(|_| !scope.is_abandoned())
        {
            match finding {
                Finding::Match {
                    shared: Some(identity),
                    ..
                } if !self.seen.matches.insert(identity) => {}
                Finding::Match { result, .. } => self.matched(scope, result)?,
                Finding::Problem(problem) => self.problem(scope, problem)?,
                Finding::Entered(group) => {
                    let paths = self.seen.paths.entry(group).or_default();
                    *paths += 1;
                    if *paths > MAX_PATHS {
                        self.problem(
                            scope,
                            Problem::new(&scope.source.file, None, too_many_paths()),
                        )?;
                    }
                }
            }
        }
        (self.sink)(Event::Progress(self.summary))
    }

    /// Says that all of the current source has been delivered.
    pub(super) fn end_source(&mut self) -> ControlFlow<()> {
        let seen = std::mem::take(&mut self.seen);
        let is_unmatched =
            self.settings.reports_unmatched && seen.is_opened && !seen.may_have_match;
        let Some(scope) = self.scope.take() else {
            return ControlFlow::Continue(());
        };
        if is_unmatched && !scope.is_abandoned() {
            (self.sink)(Event::Unmatched(scope.source.file.clone()))?;
        }
        if self.settings.reports_ends && (seen.is_opened || seen.has_errors) {
            (self.sink)(Event::End(Box::new(SourceEnd {
                source: scope.source.clone(),
                is_complete: seen.is_opened && !seen.has_gaps && !scope.is_abandoned(),
            })))?;
        }
        ControlFlow::Continue(())
    }

    fn matched(&mut self, scope: &Scope, extracted: T) -> ControlFlow<()> {
        self.summary.matches += 1;
        self.seen.may_have_match = true;
        if self.settings.first_per_source {
            scope.abandon();
        }
        (self.sink)(Event::Match(extracted))?;
        if self.settings.limit == Some(self.summary.matches) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn problem(&mut self, scope: &Scope, problem: Problem) -> ControlFlow<()> {
        const REMEMBERED: usize = 4096;
        let kind = problem.fault.kind();
        self.seen.may_have_match |= !problem.is_warning();
        self.seen.has_errors |= !problem.is_warning();
        let is_whole_file_lost = problem.object.is_none() && kind == FaultKind::Io;
        if is_whole_file_lost || problem.fault == too_many_paths() {
            scope.abandon();
        }
        if self.seen.problems.len() == REMEMBERED {
            self.seen.problems.clear();
        }
        // One line says that a file is cut short, however many objects that costs.
        let repeats_truncation = kind == FaultKind::Truncated
            && std::mem::replace(&mut self.seen.has_told_truncation, true);
        let repeats_warning =
            problem.fault.is_told_once() && !self.told_once.insert(problem.fault.clone());
        if repeats_truncation || repeats_warning || !self.seen.problems.insert(problem.clone()) {
            return ControlFlow::Continue(());
        }
        self.summary.errors += u64::from(!problem.is_warning());
        (self.sink)(Event::Problem(problem))
    }
}
