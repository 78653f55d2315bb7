//! The types of Neurodata Without Borders.

mod hierarchy;
mod operator;

pub(crate) use operator::IsA;
