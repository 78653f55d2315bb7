//! netCDF-3 behind the traits of `h5q-core`: the classic, 64-bit offset and CDF-5 formats.
//!
//! A file is one root group whose datasets are its variables. Attributes look as netCDF-4 would store them, so
//! one filter fits both formats.
//!
//! ```
//! use h5q_core::Value;
//!
//! // No records and no dimensions, one attribute, and no variables.
//! let words: [&[u8; 4]; 13] = [
//!     b"CDF\x01", &[0; 4], &[0; 4], &[0; 4],
//!     b"\0\0\0\x0c", b"\0\0\0\x01", b"\0\0\0\x04", b"site", b"\0\0\0\x02", b"\0\0\0\x04", b"Oslo",
//!     &[0; 4], &[0; 4],
//! ];
//! let store = h5q_netcdf3::open(std::sync::Arc::new(words.map(|word| *word).as_flattened().to_vec()))?;
//! assert_eq!(store.object(store.root())?.attribute("site")?, Some(Ok(Value::from("Oslo"))));
//! # Ok::<(), h5q_core::Fault>(())
//! ```

mod array;
mod cursor;
mod element;
mod file;
mod header;
mod layout;
mod object;

use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::Store;
use h5q_storage::ByteSource;

/// Reads the header of a netCDF-3 file.
pub fn open(bytes: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>, Fault> {
    Ok(Arc::new(file::File::open(bytes)?))
}
