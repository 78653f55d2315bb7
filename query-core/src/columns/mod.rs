//! An object as a table: what a format implements, and how it says where a column's cells come from.

mod array;
mod table;

pub use array::Array;
pub(crate) use array::ObjectRef;
pub use table::{Field, Table};
