//! pandas' frames and series, in the two layouts of `to_hdf`: the index, and then the columns by their own names.
//!
//! pandas keeps the columns of one type together in a block, with a list of their names beside it.

pub(super) mod fixed;
mod frame;
pub(super) mod records;
