//! The object under test: what can be read of it, and the ways from it to other objects.

mod object;
mod relatives;
mod resolve;

pub use object::Subject;
pub(crate) use relatives::Relatives;
