//! h5q's own read-only reader, written from the HDF5 File Format Specification 4.0.
//!
//! One file per on-disk structure, under the specification's names. All parsing goes through a checked
//! [`cursor::Cursor`], checksums are verified, and every loop and allocation has a bound.

mod attributes;
mod btree1;
mod btree2;
mod cache_image;
mod checksum;
mod chunked;
mod cursor;
mod dataset;
mod deferred_checksums;
mod dense;
mod entry;
mod external;
mod fallback;
mod file;
mod filter;
mod fractal_heap;
mod global_heap;
mod header;
mod index;
mod indirect;
mod links;
mod local_heap;
mod message;
mod object;
mod open_file;
mod prefetch;
mod prefilter;
mod resolve;
mod shared;
mod shared_indexes;
mod stored_array;
mod superblock;
mod symbol_table;

#[cfg(feature = "libhdf5")]
pub(crate) use dataset::open_array;
pub(crate) use object::NativeStore;
pub(crate) use open_file::NativeFile;
