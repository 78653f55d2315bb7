//! h5q's own read-only reader, written from the HDF5 File Format Specification 4.0.
//!
//! One file per on-disk structure, under the specification's names. All parsing goes through a checked
//! [`cursor::Cursor`], checksums are verified, and every loop and allocation has a bound.

mod attributes;
mod btree1;
mod btree2;
mod cache;
mod checksum;
mod chunked;
mod cursor;
mod data;
mod file;
mod filter;
mod fractal_heap;
mod global_heap;
mod header;
mod index;
mod indirect;
mod links;
mod message;
mod object;
mod store;
mod superblock;
mod symbol_table;
mod virtual_shape;

pub(crate) use store::NativeFile;
