//! From stored numbers to values, in any file, in one pass over each block.
//!
//! The order is that of the CF conventions: the sign, then what is missing, then the packing. A format's own
//! conversion comes last.

mod attributes;
mod conversion;
mod decode;
mod missing;

pub(crate) use attributes::{NOT_A_TIME, is_time_type, numbers_in};
pub(crate) use conversion::Conversion;
pub(crate) use decode::{Rules, decode, mask_members};
