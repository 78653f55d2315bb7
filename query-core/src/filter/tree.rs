//! The syntax tree of a filter.

use std::fmt;

use super::key::Key;
use crate::{Place, Value};

/// A parsed filter. Its operators are only names until it is bound into a [`Plan`](crate::Plan).
///
/// It prints as JSON that parses to the same filter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Filter {
    /// All of these filters hold. `{}` is the empty case.
    And(Vec<Filter>),
    /// One of these filters holds.
    Or(Vec<Filter>),
    /// None of these filters holds.
    Nor(Vec<Filter>),
    /// This filter does not hold.
    Not(Box<Filter>),
    /// Some relative of this sort matches.
    Relative(Relation, Box<Filter>),
    /// Every call holds for what the key reads.
    Condition(Key, Vec<Call>),
    /// An object operator holds.
    Object(Call),
}

/// An operator's name with its operand.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Call {
    /// The name, with its `$`.
    pub operator: String,
    /// The operand, not yet checked.
    pub operand: Value<'static>,
    /// Where the name stands in the text.
    pub place: Place,
    pub(crate) quoting: Quoting,
}

/// Whether an operand stood without quotes in the short form, where `5` may mean the number or the text.
///
/// Like a [`Place`], it says how a filter was written, so it makes no two filters unequal.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quoting {
    pub(crate) is_unquoted: bool,
}

impl PartialEq for Quoting {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Call {
    /// A call that comes from no text.
    pub fn new(operator: &str, operand: Value<'static>) -> Self {
        Self {
            operator: operator.to_owned(),
            operand,
            place: Place::default(),
            quoting: Quoting::default(),
        }
    }

    pub(crate) fn at(self, place: Place) -> Self {
        Self { place, ..self }
    }
}

/// Which objects a [`Filter::Relative`] looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// The group that the object was reached from.
    Parent,
    /// The groups from the parent up to the root.
    Ancestor,
    /// What a group links to.
    Child,
    /// Children, their children, and so on.
    Descendant,
}

impl Relation {
    pub(super) const ALL: [Self; 4] = [Self::Parent, Self::Ancestor, Self::Child, Self::Descendant];

    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Parent => "$parent",
            Self::Ancestor => "$ancestor",
            Self::Child => "$child",
            Self::Descendant => "$descendant",
        }
    }
}

impl Filter {
    pub(super) fn all(mut filters: Vec<Self>) -> Self {
        if filters.len() == 1 {
            filters.remove(0)
        } else {
            Self::And(filters)
        }
    }

    fn to_value(&self) -> Value<'static> {
        let entry = |key: &str, value| Value::Object(vec![(key.to_owned().into(), value)]);
        let list = |filters: &[Self]| filters.iter().map(Self::to_value).collect();
        match self {
            Self::And(filters) if filters.is_empty() => Value::Object(Vec::new()),
            Self::And(filters) => entry("$and", list(filters)),
            Self::Or(filters) => entry("$or", list(filters)),
            Self::Nor(filters) => entry("$nor", list(filters)),
            Self::Not(filter) => entry("$not", filter.to_value()),
            Self::Relative(relation, filter) => entry(relation.key(), filter.to_value()),
            Self::Condition(key, calls) => {
                let calls = calls
                    .iter()
                    .map(|call| (call.operator.clone().into(), call.operand.clone()));
                entry(key.as_str(), Value::Object(calls.collect()))
            }
            Self::Object(call) => entry(&call.operator, call.operand.clone()),
        }
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_value().fmt(formatter)
    }
}
