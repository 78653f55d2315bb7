//! Dates and times, as text or as CF numbers.

mod axis;
mod calendar;
mod declaration;
mod iso;
mod operator;
mod scanner;
mod stamp;
#[cfg(test)]
mod tests;
mod text;
mod written;

pub(crate) use operator::Time;
