//! Arrays that are worked out from another, a block at a time.

mod padded;
mod texts;
mod transposed;

pub(crate) use padded::Padded;
pub(crate) use texts::{Texts, text_of_bytes};
pub(crate) use transposed::Transposed;
