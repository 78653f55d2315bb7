//! A group's links as libhdf5 lists them.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null_mut;

use h5q_core::backend::{Links, Target};
use hdf5_sys::h5::{H5_INDEX_NAME, H5_ITER_NATIVE, herr_t};
use hdf5_sys::h5i::hid_t;
use hdf5_sys::h5l;
use hdf5_sys::h5p::H5P_DEFAULT;

use super::handle::{Handle, locked};
use crate::Result;
use crate::model::decode::until_nul;

struct Listed {
    name: CString,
    link_type: c_int,
    /// A hard link's address, or the size of another link's value.
    detail: u64,
}

pub(super) fn read(group: &Handle, links: &mut Links) -> Result<()> {
    let mut listed = Vec::<Listed>::new();
    // SAFETY: `collect` gets the vector that it expects, which outlives the call.
    let outcome = locked(|| unsafe {
        h5l::H5Literate(
            group.0,
            H5_INDEX_NAME,
            H5_ITER_NATIVE,
            null_mut(),
            Some(collect),
            (&raw mut listed).cast(),
        )
    });
    for link in listed {
        links.push(link.name.to_bytes(), target(group, &link)?);
    }
    outcome.map(|_| ())
}

unsafe extern "C" fn collect(
    _: hid_t,
    name: *const c_char,
    info: *const h5l::H5L_info_t,
    listed: *mut c_void,
) -> herr_t {
    // SAFETY: libhdf5 passes a C string, a link's info and the vector of `read`. The type is read as an
    // integer because user-defined links lie outside the binding's enum; every member of the union starts
    // with the eight bytes that are read from it.
    unsafe {
        (*listed.cast::<Vec<Listed>>()).push(Listed {
            name: CStr::from_ptr(name).to_owned(),
            link_type: (&raw const (*info).type_).cast::<c_int>().read(),
            detail: (&raw const (*info).u).cast::<u64>().read_unaligned(),
        });
    }
    0
}

fn target(group: &Handle, link: &Listed) -> Result<Target> {
    const HARD: c_int = 0;
    const SOFT: c_int = 1;
    const EXTERNAL: c_int = 64;
    Ok(match link.link_type {
        HARD => Target::Hard(link.detail),
        SOFT => Target::Soft(until_nul(&value(group, link)?).into()),
        EXTERNAL => {
            // A byte of flags, then the file and the path, each ended by NUL.
            let value = value(group, link)?;
            let mut parts = value
                .get(1..)
                .unwrap_or_default()
                .split(|&byte| byte == 0)
                .map(<[u8]>::to_vec);
            Target::External(Box::new((
                parts.next().unwrap_or_default(),
                parts.next().unwrap_or_default(),
            )))
        }
        _ => Target::Unknown,
    })
}

fn value(group: &Handle, link: &Listed) -> Result<Vec<u8>> {
    let mut value = vec![0_u8; link.detail as usize];
    // SAFETY: the name is a C string, and `value` is as long as the call is told.
    locked(|| unsafe {
        h5l::H5Lget_val(
            group.0,
            link.name.as_ptr(),
            value.as_mut_ptr().cast(),
            value.len(),
            H5P_DEFAULT,
        )
    })?;
    Ok(value)
}
