//! Dates and times, as text or as CF numbers.

mod axis;
mod calendar;
mod operator;
mod stamp;
#[cfg(test)]
mod tests;

pub(crate) use operator::Time;
