//! Blocks: runs of a dataset's elements as typed vectors with a validity mask, as in Arrow and DuckDB.
//!
//! A backend makes a block in the stored width, the conventions mask and scale it once, and every consumer reads it.

mod column;
mod convert;
mod element;
mod kernels;
mod nulls;
mod numbers;
mod range;
mod rearrange;
mod records;
mod selection;

pub use column::{Block, Column, Lists, Presentation, Texts};
pub(crate) use kernels::{Moments, extremes};
pub use numbers::{ByteOrder, Number, NumberType, Numbers};
pub use records::{MemberDecoder, RecordType, Records};
pub use selection::Mask;
pub(crate) use selection::has_any;
