//! What the readers of chunked arrays share: element types, codecs and the chunk grid.
//!
//! A reader describes its elements as a [`datatype::Datatype`], hands decoded chunks to a [`chunks::ChunkReader`], and
//! turns the bytes into typed blocks with [`blocks::BlockType`]. This crate serves h5q's own readers, and any release may
//! change it. A backend of your own needs only the traits of `h5q-core`.

pub mod array;
pub mod blocks;
pub mod chunks;
pub mod codec;
pub mod dataspace;
pub mod datatype;
pub mod decode;
mod fault;
pub mod limits;
pub mod number;
mod numpy;
pub mod properties;

pub use fault::{Result, damaged, unsupported};
