//! MAT-files of level 5, which MATLAB writes up to version 7.2, behind the traits of `h5q-core`.
//!
//! The variables are laid out as version 7.3 stores them in HDF5: axes reversed, the class in `MATLAB_class`, a struct
//! as a group, and a cell array as references. So one convention, `h5q_conventions::as_matlab_shows`, serves both.
//! A reference is the number of an object.
//!
//! ```
//! let mut empty = vec![b' '; 124];
//! empty.extend(b"\0\x01IM");
//! assert!(h5q_mat5::recognises(&empty));
//! let store = h5q_mat5::open(std::sync::Arc::new(empty))?;
//! assert_eq!(store.object(store.root())?.kind(), h5q_core::backend::Kind::Group);
//! # Ok::<(), h5q_core::Fault>(())
//! ```

mod address;
mod array;
mod element;
mod fault;
mod file;
mod inflated;
mod matrix;
mod object;

use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::Store;
use h5q_storage::ByteSource;

/// Whether a file that starts with these bytes is a MAT-file of level 5. It takes 128 to tell.
pub fn recognises(head: &[u8]) -> bool {
    file::byte_order(head).is_some()
}

/// Reads the name, class and shape of each variable.
///
/// # Errors
///
/// Fails if the file has no such header. Damage further on is reported by the root's links, after the sound variables.
pub fn open(bytes: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>, Fault> {
    Ok(Arc::new(file::File::open(bytes)?))
}
