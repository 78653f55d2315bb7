//! Rules that are ready to run, and testing one object with all of them.

use std::fmt::Write;

use h5q_core::backend::Kind;
use h5q_core::{BoundKey, HardLinks, PlanSet, Subject, Value};

use super::count::Count;
use crate::audit::Identity;

/// How much a violation weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The check fails.
    Error,
    /// The violation is only reported.
    Warning,
}

impl Level {
    /// The level as a rules file spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// One of a rule's filters.
pub(super) struct RuleFilter {
    /// Its number in the [`PlanSet`]. Rules that spell a filter alike share one.
    pub(super) plan: usize,
    /// Likely mistakes in the filter, such as `$max>5mbar`.
    pub(super) hints: Vec<String>,
}

/// One `[[rule]]` of a rules file.
pub struct Rule {
    /// What is printed with a violation.
    pub name: String,
    /// How much a violation weighs.
    pub level: Level,
    /// The keys to read of an object that breaks the rule.
    pub show: Vec<BoundKey>,
    pub(super) within: Option<RuleFilter>,
    /// Without `each`, the rule is about the groups that match `within`, and without both about the start object.
    pub(super) each: Option<RuleFilter>,
    pub(super) must: Option<RuleFilter>,
    pub(super) count: Option<Count>,
}

/// The rules of one file, bound to their operators.
pub struct Rules {
    pub(super) list: Vec<Rule>,
    pub(super) plans: PlanSet,
    pub(super) plan_count: usize,
}

/// What one rule says of one object.
pub(super) enum Finding {
    /// The object is a group that matches `within`.
    Scope,
    /// The rule is about the object, which matches its `must`.
    Passes,
    /// The rule is about the object, which fails its `must` and has these values for `show`.
    Fails(Vec<Option<Value<'static>>>),
    /// The rule is about the object, and whether it matches `must` is unknown.
    UnknownResult,
    /// Whether the object matches `within` or `each` is unknown.
    UnknownSubject,
}

/// An object, under one of its paths, after all the rules have been tried on it.
pub(super) struct Tested {
    /// Empty unless a violation can be reported at the object.
    pub(super) name: String,
    pub(super) depth: usize,
    pub(super) is_group: bool,
    pub(super) identity: Identity,
    pub(super) has_many_links: bool,
    /// Each with the number of its rule.
    pub(super) findings: Vec<(usize, Finding)>,
}

impl Rules {
    /// The rules, in the order of their file.
    pub fn list(&self) -> &[Rule] {
        &self.list
    }

    /// The steps that each rule's filters run as.
    pub fn explain(&self) -> String {
        let mut text = String::new();
        for rule in &self.list {
            for (key, test) in [
                ("within", &rule.within),
                ("each", &rule.each),
                ("must", &rule.must),
            ] {
                if let Some(test) = test {
                    _ = write!(
                        text,
                        "{}, {key}:\n{}",
                        rule.name,
                        self.plans.explain(test.plan)
                    );
                }
            }
        }
        text
    }

    /// Whether the walk enters a group again when a second hard link leads to it.
    ///
    /// It must if a rule has `within`: two such groups can share a subgroup, whose content then counts for both.
    pub(super) fn hard_links(&self) -> HardLinks {
        if self.list.iter().any(|rule| rule.within.is_some()) {
            HardLinks::EveryPath
        } else {
            HardLinks::EveryLink
        }
    }

    /// Runs on any thread, while the object is open.
    pub(super) fn test(&self, object: &Subject<'_>) -> Tested {
        let is_start = object.name_below_start() == "/";
        let is_group = object.kind() == Kind::Group;
        let mut answers = vec![None; self.plan_count];
        let mut matches = |test: &RuleFilter| {
            *answers[test.plan].get_or_insert_with(|| self.plans.matches(test.plan, object))
        };
        let mut findings = Vec::with_capacity(self.list.len());
        for (number, rule) in self.list.iter().enumerate() {
            let is_scope = match &rule.within {
                Some(within) if is_group => matches(within),
                _ => Some(false),
            };
            let is_subject = match (&rule.each, &rule.within) {
                (Some(each), _) => matches(each),
                (None, Some(_)) => is_scope,
                (None, None) => Some(is_start),
            };
            if is_subject == Some(true) {
                let read = |key: &BoundKey| key.read(object).map(Value::into_owned);
                let finding = match rule.must.as_ref().map_or(Some(true), &mut matches) {
                    Some(true) => Finding::Passes,
                    Some(false) => Finding::Fails(rule.show.iter().map(read).collect()),
                    None => Finding::UnknownResult,
                };
                findings.push((number, finding));
            }
            // `Scope` comes after the finding about the group itself, since a count within a group leaves the group out.
            if is_scope == Some(true) {
                findings.push((number, Finding::Scope));
            }
            if is_scope.is_none() || is_subject.is_none() {
                findings.push((number, Finding::UnknownSubject));
            }
        }
        let names_object =
            |(_, finding): &(_, _)| matches!(finding, Finding::Scope | Finding::Fails(_));
        let needs_name = is_start || findings.iter().any(names_object);
        Tested {
            name: if needs_name { object.name() } else { "" }.to_owned(),
            depth: object.depth(),
            is_group,
            identity: object.identity(),
            has_many_links: object.has_many_links(),
            findings,
        }
    }
}
