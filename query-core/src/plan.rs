//! A filter with its operators bound and its cheap keys first.

use std::cell::RefCell;
use std::fmt;

use crate::check::{Reach, Rule, all, any};
use crate::filter::Read;
use crate::profile::Meters;
use crate::{
    Binder, Context, Fault, Filter, FilterError, Key, OperatorCost, Property, Registry, Relation, Role,
    Subject, Value,
};

/// A filter that is ready to run, from many threads. It prints as its steps, in the order they run.
pub struct Plan {
    root: Step,
    relatives: usize,
    meters: Meters,
}

/// What a step has to read, cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Cost {
    Path,
    Ancestors,
    Header,
    Attribute,
    ObjectOperator,
    Children,
    Data,
}

pub(crate) struct Step {
    cost: Cost,
    /// Whether two paths to one object can get different answers, its own name aside.
    pub(crate) reads_path: bool,
    action: Action,
}

enum Action {
    All(Vec<Step>),
    Any(Vec<Step>),
    Not(Box<Step>),
    Relative(Box<Relative>),
    Condition { key: Key, rule: Rule, reads_value: bool, text: String },
    Object { rule: Rule, text: String },
}

pub(crate) struct Relative {
    pub(crate) relation: Relation,
    pub(crate) step: Step,
    /// Numbers the plan's relatives, so that each has its own remembered answers.
    pub(crate) slot: usize,
}

impl Plan {
    /// Parses and binds a filter. An error shows its place in `text`.
    pub fn compile(text: &str, registry: &Registry) -> Result<Self, FilterError> {
        Self::new(&Filter::parse(text)?, registry).map_err(|error| error.in_text(text))
    }

    /// Binds a filter's operators and orders its keys.
    pub fn new(filter: &Filter, registry: &Registry) -> Result<Self, FilterError> {
        Self::build(filter, registry, false)
    }

    /// As [`new`](Self::new), but each call of an operator is counted and timed for [`costs`](Self::costs).
    pub fn profiled(filter: &Filter, registry: &Registry) -> Result<Self, FilterError> {
        Self::build(filter, registry, true)
    }

    fn build(filter: &Filter, registry: &Registry, profiled: bool) -> Result<Self, FilterError> {
        let meters = RefCell::default();
        let binder = Binder { registry, key: None, siblings: &[], meters: profiled.then_some(&meters) };
        let mut relatives = 0;
        let root = Step::new(filter, &binder, &mut relatives)?;
        Ok(Self { root, relatives, meters: meters.into_inner() })
    }

    /// The plan that matches every object.
    pub fn everything() -> Self {
        Self { root: Step::group(Vec::new(), Action::All), relatives: 0, meters: Meters::default() }
    }

    /// What each operator has cost so far; empty unless the plan is profiled.
    pub fn costs(&self) -> Vec<OperatorCost> {
        self.meters.costs()
    }

    /// Whether a key of the filter reads dataset values.
    pub fn reads_data(&self) -> bool {
        self.root.cost == Cost::Data
    }

    pub(crate) fn relatives(&self) -> usize {
        self.relatives
    }

    pub(crate) fn matches(&self, subject: &Subject<'_>) -> bool {
        self.root.matches(subject)
    }
}

impl Step {
    fn new(filter: &Filter, binder: &Binder<'_>, relatives: &mut usize) -> Result<Self, FilterError> {
        let mut steps = |filters: &[Filter]| {
            filters.iter().map(|it| Self::new(it, binder, relatives)).collect::<Result<_, _>>()
        };
        Ok(match filter {
            Filter::And(filters) => Self::group(steps(filters)?, Action::All),
            Filter::Or(filters) => Self::group(steps(filters)?, Action::Any),
            Filter::Nor(filters) => Self::group(steps(filters)?, Action::Any).negated(),
            Filter::Not(filter) => Self::new(filter, binder, relatives)?.negated(),
            Filter::Relative(relation, filter) => {
                let step = Self::new(filter, binder, relatives)?;
                let upward = matches!(relation, Relation::Parent | Relation::Ancestor);
                // An answer about a group above is worked out once, for everything in that group.
                let cost = match (upward, step.cost) {
                    (true, cost) if cost <= Cost::Attribute => Cost::Ancestors,
                    (true, cost) => cost,
                    (false, cost) => cost.max(Cost::Children),
                };
                let reads_path = upward || step.reads_path;
                let relative = Relative { relation: *relation, step, slot: *relatives };
                *relatives += 1;
                Self { cost, reads_path, action: Action::Relative(Box::new(relative)) }
            }
            Filter::Condition(key, calls) => {
                let rule = Binder { key: Some(key), ..*binder }.bind_all(calls, Role::Value)?.0;
                let reads_path = matches!(key.property(), Some(Property::Name | Property::Depth));
                let (reads_value, text) = (rule.reads_value(), filter.to_string());
                let action = Action::Condition { key: key.clone(), rule, reads_value, text };
                Self { cost: Cost::of(key), reads_path, action }
            }
            Filter::Object(call) => {
                let rule = binder.bind_all(std::slice::from_ref(call), Role::Object)?.0;
                let action = Action::Object { rule, text: filter.to_string() };
                Self { cost: Cost::ObjectOperator, reads_path: false, action }
            }
        })
    }

    fn group(mut steps: Vec<Self>, action: fn(Vec<Self>) -> Action) -> Self {
        steps.sort_by_key(|step| step.cost);
        let cost = steps.last().map_or(Cost::Path, |step| step.cost);
        Self { cost, reads_path: steps.iter().any(|step| step.reads_path), action: action(steps) }
    }

    fn negated(self) -> Self {
        Self { cost: self.cost, reads_path: self.reads_path, action: Action::Not(Box::new(self)) }
    }

    /// An object on which an operator fails does not match, even under `$not`.
    pub(crate) fn matches(&self, subject: &Subject<'_>) -> bool {
        subject.or_report(self.evaluate(subject)).unwrap_or(false)
    }

    fn evaluate(&self, subject: &Subject<'_>) -> Result<bool, Fault> {
        match &self.action {
            Action::All(steps) => all(steps, |step| step.evaluate(subject)),
            Action::Any(steps) => any(steps, |step| step.evaluate(subject)),
            Action::Not(step) => Ok(!step.evaluate(subject)?),
            Action::Relative(relative) => relative.holds(subject),
            Action::Object { rule, .. } => {
                rule.holds(Some(&Value::Null), Reach::Deep, &Context { key: "", subject })
            }
            Action::Condition { key, rule, reads_value, .. } => {
                let context = Context { key: key.as_str(), subject };
                let value = match &key.read {
                    Read::Property(Property::Value, steps) => {
                        return crate::data::holds(rule, steps, &context);
                    }
                    Read::Attribute(names) if !reads_value && names.len() == 1 => {
                        subject.has_attribute(&names[0].0).then_some(Value::Null)
                    }
                    _ => subject.get(key),
                };
                rule.holds(value.as_ref(), Reach::Deep, &context)
            }
        }
    }

    fn print(&self, indent: usize, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, inner): (&str, &[Self]) = match &self.action {
            Action::All(steps) if steps.is_empty() => ("every object", steps),
            Action::All(steps) => ("all of", steps),
            Action::Any(steps) => ("one of", steps),
            Action::Not(step) => ("not", std::slice::from_ref(step)),
            Action::Relative(relative) => (relative.relation.key(), std::slice::from_ref(&relative.step)),
            Action::Condition { text, .. } | Action::Object { text, .. } => {
                return writeln!(out, "{:indent$}{text}  reads {}", "", self.cost.what());
            }
        };
        writeln!(out, "{:indent$}{label}", "")?;
        inner.iter().try_for_each(|step| step.print(indent + 2, out))
    }
}

impl Cost {
    fn of(key: &Key) -> Self {
        use Property::{Basename, Depth, File, Kind, Name};
        match key.property() {
            None => Self::Attribute,
            Some(Name | Basename | Kind | Depth | File) => Self::Path,
            Some(property) if property.reads_data() => Self::Data,
            Some(_) => Self::Header,
        }
    }

    fn what(self) -> &'static str {
        match self {
            Self::Path => "nothing more",
            Self::Header => "the dataset's header",
            Self::Attribute => "one attribute",
            Self::ObjectOperator => "what the operator asks for",
            Self::Ancestors | Self::Children => "other objects",
            Self::Data => "the dataset's values",
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root.print(0, formatter)
    }
}
