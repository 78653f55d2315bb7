//! Filters that see through how a unit is spelt.

mod amount;
mod conversion;
mod duration;
mod meanings;
mod names;
mod parser;
mod quantity;
mod spelling;
#[cfg(test)]
mod tests;
mod unit;

pub(crate) use conversion::To;
pub(crate) use quantity::Quantity;
pub(crate) use spelling::{ConvertibleTo, SameUnit};
