//! The filter's syntax tree, and the ways to write one.

mod error;
mod key;
mod literal;
mod lower;
mod property;
mod scanner;
mod short;

use std::fmt;

pub(crate) use error::suggestion;
pub use error::{FilterError, Place};
pub use key::Key;
pub(crate) use key::Read;
use literal::Literal;
pub(crate) use lower::{STRUCTURE_KEYS, calls_of};
pub use property::Property;

use crate::Value;

/// A parsed filter. Its operators are only names until it is bound into a [`Plan`](crate::Plan).
///
/// It prints as JSON that parses to the same filter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Filter {
    /// All of them hold. `{}` is the empty case.
    And(Vec<Filter>),
    /// One of them holds.
    Or(Vec<Filter>),
    /// None of them holds.
    Nor(Vec<Filter>),
    /// It does not hold.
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
}

impl Call {
    /// A call that comes from no text.
    pub fn new(operator: &str, operand: Value<'static>) -> Self {
        Self { operator: operator.to_owned(), operand, place: Place::default() }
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
    const ALL: [Self; 4] = [Self::Parent, Self::Ancestor, Self::Child, Self::Descendant];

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
    /// The most bytes that a filter's text may have.
    pub const MAX_BYTES: usize = 16 << 20;

    /// How deeply a filter's brackets may nest.
    pub const MAX_NESTING: usize = 200;

    /// Parses JSON, a Python or mongo-shell literal, or the short form.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        if text.len() > Self::MAX_BYTES {
            return Err(FilterError::new("the filter is longer than the limit of 16 MiB", Place::default()));
        }
        let parsed = if literal::starts_container(text) {
            Literal::parse(text).and_then(lower::filter)
        } else {
            short::parse(text)
        };
        parsed.map_err(|error| error.in_text(text))
    }

    /// The filter that an object, a name or a list of names stands for.
    pub fn from_value(value: Value<'static>) -> Result<Self, FilterError> {
        lower::filter(Literal::from_value(value, 0)?)
    }

    fn all(mut filters: Vec<Self>) -> Self {
        if filters.len() == 1 { filters.remove(0) } else { Self::And(filters) }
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
                let calls = calls.iter().map(|call| (call.operator.clone().into(), call.operand.clone()));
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

impl Value<'static> {
    /// Parses one JSON, Python or mongo-shell literal.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        Literal::parse(text).map(Literal::into_value).map_err(|error| error.in_text(text))
    }
}
