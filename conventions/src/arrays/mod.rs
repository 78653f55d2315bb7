//! Arrays that are worked out from another, a block at a time.

mod labelled;
mod padded;
mod ragged;
mod texts;
mod transposed;

pub(crate) use labelled::labelled;
pub(crate) use padded::Padded;
pub(crate) use ragged::Ragged;
pub(crate) use texts::{Texts, text_of_bytes};
pub(crate) use transposed::Transposed;
