//! The second reader: libhdf5, through the `hdf5` crate's lock and its raw bindings.
//!
//! The crate's safe layer wants types at compile time and names in UTF-8, and a search has neither.
//! Elements are read in their stored type, so that libhdf5 converts nothing but pointers.
//!
//! Every call is made under the lock, by [`handle::locked`]. libhdf5 validates identifiers itself, so what
//! each `unsafe` block has to answer for is its pointers.
#![allow(unsafe_code)]

mod array;
mod datatype;
mod description;
mod file;
mod handle;
mod links;
mod memory;
mod object;
mod version;

pub(crate) use array::open_array;
pub(crate) use object::LibraryStore;
