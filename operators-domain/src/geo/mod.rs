//! Places on Earth.

mod acdd;
mod coordinates;
mod extent;
mod operators;
mod place;
mod polygon;

pub(crate) use operators::{BoundingBox, GeoIntersects};
