//! Elements as libhdf5 leaves them in memory.

use std::ffi::{CStr, c_void};

use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::h5r::H5Rdereference2;
use hdf5_sys::h5s::H5Screate_simple;

use super::file::LibraryFile;
use super::handle::{Handle, locked};
use super::version;
use crate::model::datatype::{Datatype, Reference};
use crate::model::decode::Indirect;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::model::number::little_endian;
use crate::{Result, damaged};

/// A run of elements that libhdf5 has filled in. It owns what they point at.
pub(super) struct Buffer<'a> {
    file: &'a LibraryFile,
    datatype: &'a Handle,
    space: Handle,
    pub(super) bytes: Vec<u8>,
}

impl<'a> Buffer<'a> {
    /// Makes room for `count` elements, and gives `read` their address.
    pub(super) fn fill(
        file: &'a LibraryFile,
        (handle, datatype): (&'a Handle, &Datatype),
        count: u64,
        read: impl FnOnce(*mut c_void) -> Result<i32>,
    ) -> Result<Self> {
        let bytes = limits::zeroed(limits::check(
            "the value",
            count.saturating_mul(datatype.size as u64),
            MAX_STRUCTURE_BYTES,
        )?)?;
        // SAFETY: there are as many lengths as the call is told.
        let space =
            locked(|| unsafe { H5Screate_simple(1, &count, std::ptr::null()) }).map(Handle)?;
        let mut buffer = Self {
            file,
            datatype: handle,
            space,
            bytes,
        };
        if count > 0
            && let Err(fault) = read(buffer.bytes.as_mut_ptr().cast())
        {
            // Half-converted elements may hold anything, so nothing in them is freed.
            buffer.bytes.clear();
            return Err(fault);
        }
        Ok(buffer)
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        if !self.bytes.is_empty() {
            version::reclaim(self.datatype, &self.space, self.bytes.as_mut_ptr().cast());
        }
    }
}

fn word(element: &[u8], index: usize) -> Result<usize> {
    element
        .as_chunks()
        .0
        .get(index)
        .map(|word| usize::from_ne_bytes(*word))
        .ok_or_else(|| damaged("an element is too short"))
}

/// A descriptor is the pointer and length that libhdf5 writes for a value of variable length. Each must come from this buffer,
/// and be decoded with the type that the buffer was read as.
impl Indirect for Buffer<'_> {
    type Bytes = Vec<u8>;

    fn sequence(&self, descriptor: &[u8], element_size: usize) -> Result<Vec<u8>> {
        let count = word(descriptor, 0)?;
        let pointer = std::ptr::with_exposed_provenance::<u8>(word(descriptor, 1)?);
        if pointer.is_null() {
            return Ok(Vec::new());
        }
        // SAFETY: the descriptor is an `hvl_t` of libhdf5's, whose elements live as long as this buffer.
        Ok(unsafe { std::slice::from_raw_parts(pointer, count * element_size) }.to_vec())
    }

    fn text(&self, descriptor: &[u8]) -> Result<Vec<u8>> {
        let pointer = std::ptr::with_exposed_provenance::<std::ffi::c_char>(word(descriptor, 0)?);
        if pointer.is_null() {
            return Ok(Vec::new());
        }
        // SAFETY: the descriptor is a C string of libhdf5's, which lives as long as this buffer.
        Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes().to_vec())
    }

    fn referent(&self, kind: Reference, descriptor: &[u8]) -> Result<Option<String>> {
        let address_of = |target: Option<Handle>| {
            target
                .and_then(|handle| version::info(&handle).ok())
                .map(|info| info.address)
        };
        let address = match kind {
            _ if descriptor.iter().all(|&byte| byte == 0) => None,
            Reference::Object => Some(little_endian(descriptor) as u64),
            Reference::Region => {
                // SAFETY: the descriptor is a region reference that libhdf5 wrote.
                let target = locked(|| unsafe {
                    H5Rdereference2(
                        self.file.handle.0,
                        H5P_DEFAULT,
                        version::REGION_REFERENCE,
                        descriptor.as_ptr().cast(),
                    )
                });
                address_of(target.map(Handle).ok())
            }
            Reference::Revised => address_of(version::open_revised_reference(descriptor)),
        };
        Ok(address.and_then(|address| self.file.first_path(address)))
    }
}
