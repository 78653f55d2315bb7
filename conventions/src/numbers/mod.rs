//! From stored numbers to values, in any file.
//!
//! The order is that of the CF conventions: the sign, then what is missing, then the packing. A format's own
//! conversion comes last.

mod attributes;
mod conversion;
mod decode;
mod mask;

pub(crate) use conversion::Conversion;
pub(crate) use decode::{Rules, decode};
