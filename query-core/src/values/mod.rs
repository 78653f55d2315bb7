//! A dataset's values: opening them in a view, scanning them on all cores, and their statistics.

mod coordinate;
mod dataset;
mod hash;
mod mapped;
mod packing;
mod scan;
mod statistics;
mod tasks;

pub use coordinate::{AuxiliaryCoordinate, Coordinate, Spacing};
pub use dataset::Values;
pub(crate) use dataset::{Opening, WeightLimit, check_whole};
pub(crate) use hash::sha256;
pub use mapped::Mapped;
pub use packing::Packing;
pub(crate) use statistics::{Statistics, numbers_at};
pub(crate) use tasks::Window;
pub use tasks::{Batch, Order, Unwritten};
