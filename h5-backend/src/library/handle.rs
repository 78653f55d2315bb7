//! Calling libhdf5, and owning what it hands out.

use std::ffi::CString;

use hdf5_sys::h5i::{H5Idec_ref, hid_t};

use crate::{Result, damaged};

/// Calls a function of libhdf5 under its lock. A negative result becomes the library's own error.
macro_rules! call {
    ($call:expr) => {
        hdf5::sync::sync(|| {
            // SAFETY: libhdf5 validates identifiers itself, and the lock keeps other threads out. Each
            // use passes pointers to live values, and buffers of the size that the library asked for.
            let status = unsafe { $call };
            if (status as i64) < 0 { Err($crate::library::handle::last_error()) } else { Ok(status) }
        })
    };
}
pub(super) use call;

/// An identifier that is closed when dropped.
pub(super) struct Handle(pub(super) hid_t);

impl Drop for Handle {
    fn drop(&mut self) {
        _ = call!(H5Idec_ref(self.0));
    }
}

pub(super) fn last_error() -> h5q_core::Fault {
    let reason = hdf5::Error::query().map_or_else(|_| "unknown error".to_owned(), |error| error.to_string());
    damaged(format_args!("libhdf5: {reason}"))
}

pub(super) fn c_string(bytes: &[u8]) -> Result<CString> {
    CString::new(bytes).map_err(|_| damaged("a name contains a NUL"))
}

/// The text from a function that gives its length when it has no room.
pub(super) fn sized_text(get: impl Fn(*mut std::ffi::c_char, usize) -> Result<isize>) -> Result<Vec<u8>> {
    let length = get(std::ptr::null_mut(), 0)? as usize;
    let mut text = vec![0_u8; length + 1];
    get(text.as_mut_ptr().cast(), text.len())?;
    text.truncate(length);
    Ok(text)
}
