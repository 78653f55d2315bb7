//! The compressors and shuffles that more than one format uses.

pub mod bitshuffle;
pub mod blosc;
mod blosclz;
mod compressor;
pub mod framing;
mod lz4_block;
mod lz77;
mod lzf;
pub mod shuffle;

pub use compressor::Codec;
