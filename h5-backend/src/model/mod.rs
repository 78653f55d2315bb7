//! What both readers agree on: HDF5's data model, and how its stored bytes become values.

pub(crate) mod convert;
pub(crate) mod dataset;
pub(crate) mod limits;
pub(crate) mod paths;
pub(crate) mod trail;

pub(crate) use h5q_arrays::{array, blocks, datatype, decode, number};
