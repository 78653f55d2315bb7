//! Statistics of a dataset as a series of numbers: its median, and the steps from one number to the next.

mod median;
mod number;
mod ranks;
mod steps;

pub(crate) use median::Median;
pub(crate) use steps::{MaxStep, MinStep};
