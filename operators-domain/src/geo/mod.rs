//! Places on Earth.

mod bbox;

pub(crate) use bbox::BoundingBox;
