//! The parts of an array, and the elements in them.

mod elements;
mod slab;

pub use elements::Elements;

pub use slab::{Slab, Span, Split, strides};
