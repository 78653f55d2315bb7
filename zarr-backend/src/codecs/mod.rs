//! The codecs that lie between an array's elements and the bytes under a key.

mod entry;
mod filters;
mod pipeline;
mod shard_index;
mod transpose;

pub(crate) use entry::{CodecEntry, byte_order, flattened};
pub(crate) use pipeline::{Elements, Pipeline, Sharding};
pub(crate) use shard_index::ShardIndex;
