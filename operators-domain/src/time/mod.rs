//! Dates and times, as text or as CF numbers.

mod axis;
mod calendar;
mod coverage;
mod date;
mod declaration;
mod informal;
mod instant;
mod intersects;
mod iso;
mod operator;
mod reading;
mod scanner;
#[cfg(test)]
mod tests;
mod text;
mod ticks;

pub(crate) use date::{DateOf, Since};
pub(crate) use intersects::TimeIntersects;
pub(crate) use operator::Time;
pub use ticks::TimeAxis;
