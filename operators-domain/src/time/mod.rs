//! Dates and times, as text or as CF numbers.

mod axis;
mod calendar;
mod coverage;
mod date;
mod declaration;
mod instant;
mod intersects;
mod iso;
mod operator;
mod scanner;
mod stamp;
#[cfg(test)]
mod tests;
mod text;
mod ticks;
mod written;

pub(crate) use date::{DateOf, Since};
pub(crate) use intersects::TimeIntersects;
pub(crate) use operator::Time;
pub use ticks::TimeAxis;
