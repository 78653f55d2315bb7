//! Reading a dataset, or a NumPy-style slice of one, in bounded memory.

mod error;
mod npy;
mod npy_element;
mod selection;
mod slice;
mod sliced;

pub use error::ArrayError;
pub use npy::{NpyArray, NpyContent, write_npy};
pub use selection::Selection;
pub use slice::Axis;
