//! Keys that have a path or functions, such as `../time@$max|date`.
//!
//! A `path` leads to some objects, and a `leaf` reads each of them. A `reading` puts those results together.

mod leaf;
mod path;
mod reading;

pub(crate) use leaf::{Leaf, Stage};
pub(crate) use path::{Move, Path, PathStep};
pub(crate) use reading::{Derived, Reading};
