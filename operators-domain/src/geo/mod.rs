//! Places on Earth.

mod acdd;
mod axes;
mod coordinates;
mod extent;
mod longitudes;
mod operators;
mod place;
mod polygon;

pub(crate) use operators::{BoundingBox, GeoIntersects};
