//! The LZ4 filter: blocks that are each compressed, unless that would not shrink them.

use h5q_arrays::codec::Codec;

use super::framing::{framed_block, framed_output};
use crate::Result;

pub(super) fn undo(mut bytes: &[u8], room: usize) -> Result<Vec<u8>> {
    let (mut out, block_size) = framed_output(&mut bytes, room)?;
    for block in out.chunks_mut(block_size.max(1)) {
        let stored = framed_block(&mut bytes)?;
        if stored.len() == block.len() {
            block.copy_from_slice(stored)
        } else {
            Codec::Lz4.fill(stored, block)?
        }
    }
    Ok(out)
}
