//! The object under test: what can be read of it, and the ways from it to other objects.

mod blank;
mod convention;
mod handle;
mod object;
mod relatives;
mod resolve;
mod unit;

pub(crate) use blank::Blank;
pub use convention::{Convention, Conventions};
pub use object::Subject;
pub(crate) use relatives::Relatives;
pub use unit::UNIT_ATTRIBUTES;
