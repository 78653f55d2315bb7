//! The text of a filter, before it has a meaning: tokens, literals, and mistakes with their place.

mod error;
pub(crate) mod key_parts;
mod literal;
mod numpy;
mod scanner;

pub(crate) use error::suggestion;
pub use error::{FilterError, Place};
pub(crate) use literal::{Entry, Form, Literal, MAX_NESTING, opening_bracket};
pub(crate) use scanner::{CURLY_QUOTES, Scanner, constant};
