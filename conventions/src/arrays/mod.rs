//! Arrays that are worked out from another, a block at a time.

mod mapped;
mod padded;
mod texts;
mod transposed;

pub(crate) use mapped::Mapped;
pub(crate) use padded::Padded;
pub(crate) use texts::Texts;
pub(crate) use transposed::Transposed;
