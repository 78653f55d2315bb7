//! Calling libhdf5, and owning what it hands out.

use std::ffi::CString;

use hdf5_sys::h5d::H5D_layout_t;
use hdf5_sys::h5i::{H5Idec_ref, hid_t};
use hdf5_sys::h5s::H5S_class_t;
use hdf5_sys::h5t::{H5T_class_t, H5T_norm_t, H5T_order_t, H5T_sign_t, H5T_str_t};

use crate::{Result, damaged};

/// What a function of libhdf5 returns. A negative number says that it has failed.
pub(super) trait Status: Copy {
    fn is_failure(self) -> bool;
}

macro_rules! statuses {
    ($($status:ty),*) => {
        $(impl Status for $status {
            fn is_failure(self) -> bool {
                (self as i64) < 0
            }
        })*
    };
}

statuses!(
    i32,
    i64,
    usize,
    H5D_layout_t,
    H5S_class_t,
    H5T_class_t,
    H5T_norm_t,
    H5T_order_t,
    H5T_sign_t,
    H5T_str_t
);

/// Calls a function of libhdf5 under its lock. A failure becomes the library's own error.
pub(super) fn locked<S: Status>(call: impl FnOnce() -> S) -> Result<S> {
    hdf5::sync::sync(|| {
        Some(call())
            .filter(|status| !status.is_failure())
            .ok_or_else(last_error)
    })
}

/// An identifier that is closed when dropped.
pub(super) struct Handle(pub(super) hid_t);

impl Handle {
    /// Calls one of libhdf5's getters, which take nothing but an identifier.
    pub(super) fn ask<S: Status>(&self, getter: unsafe extern "C" fn(hid_t) -> S) -> Result<S> {
        // SAFETY: the call takes no pointer, and libhdf5 validates the identifier.
        locked(|| unsafe { getter(self.0) })
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the call takes no pointer.
        _ = locked(|| unsafe { H5Idec_ref(self.0) });
    }
}

pub(super) fn last_error() -> h5q_core::Fault {
    let reason =
        hdf5::Error::query().map_or_else(|_| "unknown error".to_owned(), |error| error.to_string());
    if reason.contains("bad version number") || reason.contains("bad superblock version") {
        let (major, minor, release) = hdf5::library_version();
        let remedy = "the native reader, which is the default, may read it";
        return crate::unsupported(format_args!(
            "libhdf5 {major}.{minor}.{release} is too old for this file, or the file is damaged ({reason}); {remedy}"
        ));
    }
    damaged(format_args!("libhdf5: {reason}"))
}

pub(super) fn c_string(bytes: &[u8]) -> Result<CString> {
    CString::new(bytes).map_err(|_| damaged("a name contains a NUL"))
}
