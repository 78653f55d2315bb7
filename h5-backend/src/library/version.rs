//! What HDF5 1.12 changed when it replaced addresses with tokens. A file's token is its address.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use h5q_core::backend::{Kind, ObjectId};
use hdf5_sys::h5o;
use hdf5_sys::h5p::H5P_DEFAULT;
#[cfg(not(hdf5_tokens))]
pub(super) use hdf5_sys::h5r::H5R_DATASET_REGION as REGION_REFERENCE;
#[cfg(hdf5_tokens)]
pub(super) use hdf5_sys::h5r::H5R_DATASET_REGION1 as REGION_REFERENCE;

use super::handle::{Handle, locked};
use crate::Result;

pub(super) struct Info {
    pub(super) address: ObjectId,
    pub(super) kind: Kind,
    pub(super) link_count: u32,
}

pub(super) fn info(object: &Handle) -> Result<Info> {
    let mut info = MaybeUninit::<h5o::H5O_info_t>::zeroed();
    #[cfg(not(hdf5_tokens))]
    // SAFETY: `info` is the structure that this version fills.
    locked(|| unsafe { h5o::H5Oget_info2(object.0, info.as_mut_ptr(), h5o::H5O_INFO_BASIC) })?;
    #[cfg(hdf5_tokens)]
    // SAFETY: `info` is the structure that this version fills.
    locked(|| unsafe { h5o::H5Oget_info3(object.0, info.as_mut_ptr(), h5o::H5O_INFO_BASIC) })?;
    // SAFETY: the call succeeded, and zero is valid for the fields that it left alone.
    let info = unsafe { info.assume_init() };
    #[cfg(not(hdf5_tokens))]
    let address = info.addr;
    #[cfg(hdf5_tokens)]
    // SAFETY: a token is 16 plain bytes.
    let address = u128::from_le_bytes(unsafe {
        std::mem::transmute::<h5o::H5O_token_t, [u8; 16]>(info.token)
    }) as u64;
    let kind = match info.type_ {
        h5o::H5O_TYPE_GROUP => Kind::Group,
        h5o::H5O_TYPE_DATASET => Kind::Dataset,
        _ => Kind::Datatype,
    };
    Ok(Info {
        address,
        kind,
        link_count: info.rc,
    })
}

#[cfg(not(hdf5_tokens))]
pub(super) fn open_object(file: &Handle, address: ObjectId) -> Result<Handle> {
    // SAFETY: the call takes no pointer.
    locked(|| unsafe { h5o::H5Oopen_by_addr(file.0, address) }).map(Handle)
}

#[cfg(hdf5_tokens)]
pub(super) fn open_object(file: &Handle, address: ObjectId) -> Result<Handle> {
    // SAFETY: a token is 16 plain bytes.
    let token = unsafe {
        std::mem::transmute::<[u8; 16], h5o::H5O_token_t>(u128::from(address).to_le_bytes())
    };
    // SAFETY: the call takes no pointer.
    locked(|| unsafe { h5o::H5Oopen_by_token(file.0, token) }).map(Handle)
}

/// Frees what libhdf5 allocated for the variable-length parts of the elements in `buffer`.
pub(super) fn reclaim(datatype: &Handle, dataspace: &Handle, buffer: *mut c_void) {
    #[cfg(not(hdf5_tokens))]
    // SAFETY: libhdf5 filled the buffer with this type and space.
    let _ = locked(|| unsafe {
        hdf5_sys::h5d::H5Dvlen_reclaim(datatype.0, dataspace.0, H5P_DEFAULT, buffer)
    });
    #[cfg(hdf5_tokens)]
    // SAFETY: libhdf5 filled the buffer with this type and space.
    let _ = locked(|| unsafe {
        hdf5_sys::h5t::H5Treclaim(datatype.0, dataspace.0, H5P_DEFAULT, buffer)
    });
}

#[cfg(not(hdf5_tokens))]
pub(super) fn open_revised_reference(_: &[u8]) -> Option<Handle> {
    None
}

/// The target of a reference, if it lies in the file that holds the reference.
#[cfg(hdf5_tokens)]
pub(super) fn open_revised_reference(element: &[u8]) -> Option<Handle> {
    let mut aligned: Vec<u64> = element
        .as_chunks()
        .0
        .iter()
        .map(|word| u64::from_ne_bytes(*word))
        .collect();
    // SAFETY: `aligned` is a copy of a reference that libhdf5 wrote.
    locked(|| unsafe {
        hdf5_sys::h5r::H5Ropen_object(aligned.as_mut_ptr().cast(), H5P_DEFAULT, H5P_DEFAULT)
    })
    .map(Handle)
    .ok()
}
