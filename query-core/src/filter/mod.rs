//! The filter's syntax tree, and the ways to write one.

mod key;

mod lower;
mod short;
mod slips;
mod tree;

pub use key::Key;
pub(crate) use key::{Read, Split};
pub use lower::STRUCTURE_KEYS;
pub(crate) use lower::{calls_of, expression_filter};
pub(crate) use short::object_operands;
pub use tree::{Call, Filter, Relation};

use crate::syntax::{self, Literal};
use crate::{FilterError, Place, Value};

impl Filter {
    /// The most bytes that a filter's text may have.
    pub const MAX_BYTES: usize = 16 << 20;

    /// How deeply a filter's brackets may nest.
    pub const MAX_NESTING: usize = syntax::MAX_NESTING;

    /// Parses JSON, a Python or mongo-shell literal, or the short form.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        if text.len() > Self::MAX_BYTES {
            return Err(FilterError::new(
                "the filter is longer than the limit of 16 MiB",
                Place::default(),
            ));
        }
        let as_literal = || Literal::parse(text).and_then(lower::filter);
        let parsed = match syntax::opening_bracket(text) {
            None => short::parse(text),
            // Python's tuples start so, and so do the short form's groups.
            Some('(') => as_literal().or_else(|as_tuple| {
                let holds_dict = text
                    .trim_start_matches(['(', ' ', '\n'])
                    .starts_with(['{', '[']);
                if holds_dict {
                    Err(as_tuple)
                } else {
                    short::parse_grouped(text)
                }
            }),
            Some(_) => as_literal(),
        };
        parsed.map_err(|error| error.in_text(text))
    }

    /// The filter that an object, a name or a list of names stands for.
    pub fn from_value(value: Value<'static>) -> Result<Self, FilterError> {
        lower::filter(Literal::from_value(value, 0)?)
    }
}

impl Value<'static> {
    /// Parses one JSON, Python or mongo-shell literal.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        Literal::parse(text)
            .map(Literal::into_value)
            .map_err(|error| error.in_text(text))
    }
}
