//! Arithmetic and comparisons of keys: `expr($max - $min)`, and MongoDB's `$expr`.

mod evaluate;
mod mongo;
mod parse;
mod tree;

pub(crate) use mongo::from_mongo;
pub(crate) use parse::{inside, parse};
pub(crate) use tree::{Expression, Operation, RESULT_KEY};
