//! The parts of an array, and the elements in them.

mod elements;
mod slab;

pub use elements::Elements;
pub(crate) use elements::LANES;
pub use slab::{Slab, Span, strides};
