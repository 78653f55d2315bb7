//! Holding files against rules. [`Searcher::check`] tests all rules in one walk.
//!
//! ```
//! # let temporary = tempfile::tempdir()?;
//! # let folder = temporary.path();
//! # h5q_engine::write_sample(&folder.join("sample.h5"))?;
//! use h5q_engine::check::Rules;
//! use h5q_engine::{Event, OperatorSet, Searcher, Source};
//!
//! let text = "[[rule]]\nname = 'a licence'\nmust = 'license'";
//! let rules = Rules::parse(text, &OperatorSet::default().registry)?;
//! let searcher = Searcher::default().sources([Source::new(folder)]);
//! let outcome = searcher.check(&rules, |event| {
//!     if let Event::Match(report) = event {
//!         println!("{}: {} violations", report.file.display(), report.violations.len());
//!     }
//!     std::ops::ControlFlow::Continue(())
//! });
//! assert!(!outcome.holds);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod count;
mod report;
mod rules;
mod rules_file;
mod tally;

use std::ops::ControlFlow;

use h5q_core::{Event, Fault, FaultKind, Problem, Summary};
pub use report::{FileReport, Outcome, RuleTotals, Violation};
pub use rules::{Level, Rule, Rules};
use tally::FileTally;

use crate::Searcher;
use crate::audit::warning;

impl Searcher {
    /// Streams a report on each file, readable or not, and then the warnings about the whole check.
    pub fn check(
        &self,
        rules: &Rules,
        mut sink: impl FnMut(Event<FileReport>) -> ControlFlow<()>,
    ) -> Outcome {
        let search = self.unlimited();
        let mut totals = vec![RuleTotals::default(); rules.list().len()];
        let mut tally = FileTally::new(rules, &search);
        let mut flow = ControlFlow::Continue(());
        let summary = self.audit(
            rules.plans.walk(),
            rules.hard_links(),
            |object| rules.test(object),
            |event| {
                flow = match event.into_match() {
                    Ok(tested) => {
                        tally.add(tested);
                        ControlFlow::Continue(())
                    }
                    Err(Event::End(end)) => {
                        let file = std::mem::replace(&mut tally, FileTally::new(rules, &search));
                        sink(Event::Match(file.finish(*end, &mut totals)))
                    }
                    Err(Event::Problem(problem)) => {
                        tally.note(&problem);
                        sink(Event::Problem(problem))
                    }
                    Err(Event::Progress(so_far)) => {
                        sink(Event::Progress(counting_violations(so_far, &totals)))
                    }
                    Err(other) => sink(other),
                };
                flow
            },
        );
        let has_ended = flow.is_continue() && !self.cancel().is_cancelled();
        if has_ended {
            _ = (self.storage().passed_over().into_iter())
                .chain(likely_mistakes(rules, &totals, &summary))
                .map(Event::Problem)
                .try_for_each(sink);
        }
        let is_broken = |(rule, totals): (&Rule, &RuleTotals)| {
            rule.level == Level::Error && totals.violations > 0
        };
        Outcome {
            holds: has_ended
                && summary.errors == 0
                && summary.files > 0
                && !rules.list().iter().zip(&totals).any(is_broken),
            summary: counting_violations(summary, &totals),
            totals,
        }
    }
}

fn counting_violations(mut summary: Summary, totals: &[RuleTotals]) -> Summary {
    summary.matches = totals.iter().map(|rule| rule.violations).sum();
    summary
}

/// Warnings about rules that applied to nothing, and about likely slips in their filters.
fn likely_mistakes(rules: &Rules, totals: &[RuleTotals], summary: &Summary) -> Vec<Problem> {
    if summary.files == 0 {
        // A check of a lost mount must not pass.
        return vec![Problem::new(
            "".as_ref(),
            None,
            Fault::new(FaultKind::NotFound, "no file was checked"),
        )];
    }
    let mut messages = Vec::new();
    for (rule, totals) in rules.list().iter().zip(totals) {
        let mut say = |what: &str| messages.push(format!("the rule {:?} {what}", rule.name));
        if rule.within.is_some() && totals.groups == 0 {
            say("applied to nothing: no group matches its `within`");
        } else if totals.objects == 0 && rule.count.is_none() {
            say("applied to nothing: no object matches its `each`");
        }
        // Under `not`, a slip makes a rule pass, so it is pointed out whatever the result.
        let filters = [&rule.within, &rule.each, &rule.must].into_iter().flatten();
        for hint in filters.flat_map(|filter| &filter.hints) {
            say(&format!("may have a slip: {hint}"));
        }
    }
    messages.extend(rules.plans.walk().input_hints());
    messages.into_iter().map(warning).collect()
}
