//! What a dataset's stored elements stand for, and statistics over them.

mod dataset;
mod packing;
mod statistics;

pub use dataset::Values;
pub(crate) use dataset::check_whole;
pub use packing::Packing;
pub(crate) use statistics::Statistics;
