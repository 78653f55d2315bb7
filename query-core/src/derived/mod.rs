//! Evaluates keys that have a path, an expression or functions, such as `../time@$max|date`.
//!
//! `path` finds the objects (`../time`). `leaf` reads a key of each, and applies the functions (`$max|date`). `reading`
//! combines the results, tests conditions on them, and caches them.

mod leaf;
mod path;
mod reading;

pub(crate) use leaf::{Leaf, Stage};
pub(crate) use path::{Move, Path, PathStep};
pub(crate) use reading::{Derived, Reading};
