//! Physical units: parsing their spellings, converting amounts, and the operators that do so.

mod amount;
mod conversion;
mod duration;
mod meanings;
mod names;
mod operand;
mod parser;
mod quantity;
mod spelling;
#[cfg(test)]
mod tests;
mod unit;

pub(crate) use amount::{declared_unit, read_stored};
pub(crate) use conversion::To;
pub(crate) use duration::YEAR;
pub(crate) use meanings::Meanings;
pub(crate) use parser::split_epoch;
pub(crate) use quantity::Quantity;
pub(crate) use spelling::{ConvertibleTo, SameUnit};
