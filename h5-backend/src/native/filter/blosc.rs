//! The Blosc 1 container, and its own codec.

use super::codec::Codec;
use super::{bitshuffle, corrupt, shuffle, take, take_array};
use crate::Result;
use crate::model::limits::zeroed;

const BYTE_SHUFFLE: u8 = 0x01;
const UNCOMPRESSED: u8 = 0x02;
const BIT_SHUFFLE: u8 = 0x04;
const NOT_SPLIT: u8 = 0x10;

pub(super) fn decompress(frame: &[u8], room: usize) -> Result<Vec<u8>> {
    let word = |bytes: &mut &[u8]| take_array(bytes).map(|it| u32::from_le_bytes(it) as usize);
    let mut header = frame;
    let [_version, _codec_version, flags, size] = take_array(&mut header)?;
    let (size, total, block_size, _stored) =
        (usize::from(size), word(&mut header)?, word(&mut header)?, word(&mut header)?);
    if total > room || size == 0 || block_size == 0 {
        return Err(corrupt());
    }
    if flags & UNCOMPRESSED != 0 {
        return Ok(take(&mut header, total)?.to_owned());
    }
    let codecs = [Codec::BloscLz, Codec::Lz4, Codec::Snappy, Codec::Zlib, Codec::Zstd];
    let codec = *codecs.get(usize::from(flags >> 5)).ok_or_else(corrupt)?;
    let (mut out, mut scratch) = (zeroed(total)?, zeroed(block_size.min(total))?);
    for block in out.chunks_mut(block_size) {
        let mut stored = frame.get(word(&mut header)?..).ok_or_else(corrupt)?;
        // A full block is compressed as one stream for each byte of the element.
        let is_split =
            flags & NOT_SPLIT == 0 && size <= 16 && block.len() == block_size && block_size / size >= 128;
        let shuffled = &mut scratch[..block.len()];
        for stream in shuffled.chunks_mut(if is_split { block_size / size } else { block_size }) {
            let length = word(&mut stored)?;
            let bytes = take(&mut stored, length)?;
            if length == stream.len() { stream.copy_from_slice(bytes) } else { codec.fill(bytes, stream)? }
        }
        let count = block.len() / size;
        if flags & BYTE_SHUFFLE != 0 {
            shuffle::undo(shuffled, size, block);
        } else {
            block.copy_from_slice(shuffled);
            if flags & BIT_SHUFFLE != 0 && count % 8 == 0 {
                bitshuffle::transpose(shuffled, size, &mut block[..count * size]);
            }
        }
    }
    Ok(out)
}

/// BloscLZ, which no crate offers in Rust: runs of literals, and copies of earlier output.
pub(super) fn blosclz(mut stored: &[u8], out: &mut [u8]) -> Option<usize> {
    const FAR: usize = 8191;
    let byte = |stored: &mut &[u8]| stored.split_off_first().map(|&it| usize::from(it));
    let (mut control, mut written) = (Some(byte(&mut stored)? & 31), 0);
    while let Some(token) = control {
        let mut length = token >> 5;
        if length == 0 {
            length = token + 1;
            out.get_mut(written..written + length)?.copy_from_slice(stored.split_off(..length)?);
        } else {
            let mut is_extended = length == 7;
            while is_extended {
                let more = byte(&mut stored)?;
                (length, is_extended) = (length + more, more == 255);
            }
            length += 2;
            let mut distance = (token & 31) << 8 | byte(&mut stored)?;
            if distance == FAR {
                distance += byte(&mut stored)? << 8 | byte(&mut stored)?;
            }
            // The copy may overlap what it writes, so it goes byte by byte.
            let window = out.get_mut(written.checked_sub(distance + 1)?..written + length)?;
            (0..length).for_each(|at| window[at + distance + 1] = window[at]);
        }
        written += length;
        control = byte(&mut stored);
    }
    Some(written)
}
