//! Reading a dataset, or a NumPy-style slice of one, in bounded memory.

mod error;
mod npy;
mod selection;
mod slice;

pub use error::ArrayError;
pub use npy::{NpyContent, write_npy};
pub use selection::Selection;
pub use slice::Axis;
