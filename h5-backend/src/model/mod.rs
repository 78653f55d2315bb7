//! What both readers agree on: HDF5's data model, and how its stored bytes become values.

pub(crate) mod array;
pub(crate) mod blocks;
pub(crate) mod convert;
pub(crate) mod dataset;
pub(crate) mod datatype;
pub(crate) mod decode;
pub(crate) mod limits;
pub(crate) mod number;
mod numpy;
pub(crate) mod paths;
pub(crate) mod trail;
