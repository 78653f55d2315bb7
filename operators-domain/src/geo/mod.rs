//! Places on Earth.

mod acdd;
mod coordinates;
mod extent;
mod operators;
mod place;

pub(crate) use operators::{BoundingBox, GeoIntersects};
