//! One step of a plan, and testing an object with it.

use crate::backend::Kind;
use crate::check::{Reach, Rule};
use crate::derived::Derived;
use crate::subject::Relatives;
use crate::truth::Truth;
use crate::{Context, Fault, Key, Subject, Value, condition};

/// What a step has to read, cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cost {
    Path,
    Ancestors,
    Header,
    Attribute,
    ObjectOperator,
    Children,
    Data,
}

pub(super) struct Step {
    pub(super) cost: Cost,
    /// Whether two paths to one object can get different answers, its own name aside.
    pub(super) reads_path: bool,
    pub(super) action: Action,
}

pub(super) enum Action {
    All(Vec<Step>),
    Any(Vec<Step>),
    Not(Box<Step>),
    /// One of the relatives passes the step.
    Relative(Relatives, Box<Step>),
    Kind(Kind),
    Condition(Condition),
    /// An object operator, and its part of the filter as JSON.
    Object {
        rule: Rule,
        text: String,
    },
}

/// Rules for what one key reads.
pub(super) struct Condition {
    pub(super) key: Key,
    /// Present if the key has a path or functions.
    pub(super) derived: Option<Box<Derived>>,
    pub(super) plain: Option<Rule>,
    /// The rule that takes a dataset's values as physical amounts.
    pub(super) physical: Option<Rule>,
    /// Whether the plain rule needs more than the key's existence.
    pub(super) reads_value: bool,
    /// Whether its operators look at nothing but the value.
    pub(super) reads_only_value: bool,
    /// Its part of the filter, as JSON.
    pub(super) text: String,
}

impl Step {
    pub(super) fn all(steps: Vec<Self>) -> Self {
        Self::cheapest_first(steps, Action::All)
    }

    pub(super) fn any(steps: Vec<Self>) -> Self {
        Self::cheapest_first(steps, Action::Any)
    }

    fn cheapest_first(mut steps: Vec<Self>, action: fn(Vec<Self>) -> Action) -> Self {
        steps.sort_by_key(|step| step.cost);
        let cost = steps.last().map_or(Cost::Path, |step| step.cost);
        Self {
            cost,
            reads_path: steps.iter().any(|step| step.reads_path),
            action: action(steps),
        }
    }

    pub(super) fn is_of_kind(kind: Kind) -> Self {
        Self {
            cost: Cost::Path,
            reads_path: false,
            action: Action::Kind(kind),
        }
    }

    pub(super) fn negated(self) -> Self {
        Self {
            cost: self.cost,
            reads_path: self.reads_path,
            action: Action::Not(Box::new(self)),
        }
    }

    /// Evaluates a whole filter; `None` if an operator fails, which is reported.
    #[inline]
    pub(super) fn test(&self, subject: &Subject<'_>) -> Option<Truth> {
        subject.session.is_testing.set(true);
        let answer = subject.or_report(self.evaluate(subject));
        subject.session.is_testing.set(false);
        answer
    }

    /// Fails if an operator does. The object then does not match, even under `$not`.
    pub(super) fn evaluate(&self, subject: &Subject<'_>) -> Result<Truth, Fault> {
        match &self.action {
            Action::All(steps) => combine(steps, subject, Truth::No, Truth::and),
            Action::Any(steps) => combine(steps, subject, Truth::Yes, Truth::or),
            Action::Not(step) => Ok(!step.evaluate(subject)?),
            Action::Relative(relatives, step) => {
                relatives.any(subject, &|relative| step.evaluate(relative))
            }
            Action::Kind(kind) => Ok((subject.kind() == *kind).into()),
            Action::Condition(condition) => {
                let (holds, has_read_all) =
                    subject.session.track_reads(|| condition.holds(subject));
                let holds = holds?;
                let is_certain = has_read_all || holds && condition.needs_only_one_witness();
                Ok(if is_certain {
                    holds.into()
                } else {
                    Truth::Unknown
                })
            }
            Action::Object { rule, .. } => {
                let context = Context { key: "", subject };
                let test = || rule.holds(Some(&Value::Null), Reach::Deep, &context);
                let (holds, has_read_all) = subject.session.track_reads(test);
                let holds = holds?;
                Ok(if has_read_all {
                    holds.into()
                } else {
                    Truth::Unknown
                })
            }
        }
    }
}

/// Joins the steps' answers, and stops at the one that is `decisive`.
#[inline]
fn combine(
    steps: &[Step],
    subject: &Subject<'_>,
    decisive: Truth,
    join: impl Fn(Truth, Truth) -> Truth,
) -> Result<Truth, Fault> {
    let mut answer = !decisive;
    for step in steps {
        answer = join(answer, step.evaluate(subject)?);
        if answer == decisive {
            break;
        }
    }
    Ok(answer)
}

impl Condition {
    /// Whether a match stands although something was unreadable, as `./*@n=1` does beside a damaged sibling.
    fn needs_only_one_witness(&self) -> bool {
        let mut rules = self.plain.iter().chain(&self.physical);
        let has_other_objects = |derived: &Derived| {
            let reading = derived.usual();
            reading.stages.is_empty() && reading.path.as_ref().is_some_and(|path| path.branches())
        };
        self.derived.as_deref().is_some_and(has_other_objects) && rules.all(Rule::is_existential)
    }
    fn holds(&self, subject: &Subject<'_>) -> Result<bool, Fault> {
        let plain_holds = self
            .plain
            .as_ref()
            .map_or(Ok(true), |rule| self.rule_holds(rule, subject))?;
        match &self.physical {
            Some(rule) if plain_holds => self.rule_holds(rule, &subject.as_physical()),
            _ => Ok(plain_holds),
        }
    }

    #[inline]
    fn rule_holds(&self, rule: &Rule, subject: &Subject<'_>) -> Result<bool, Fault> {
        match &self.derived {
            Some(derived) => derived.holds(rule, subject),
            None => condition::holds(&self.key, rule, self.reads_value, subject),
        }
    }
}
