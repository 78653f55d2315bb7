//! The object under test: what can be read of it, and the ways from it to other objects.

mod blank;
mod handle;
mod object;
mod relatives;
mod resolve;
mod unit;

pub(crate) use blank::Blank;
pub use object::Subject;
pub(crate) use relatives::Relatives;
pub use unit::UNIT_ATTRIBUTES;
