//! Undoing a chunk's filters. Crates do the decompression; the framing around it is HDF5's.

mod bitshuffle;
mod blosc;
mod codec;
mod shuffle;

use codec::Codec;

use super::checksum::{agree, fletcher32};
use crate::model::dataset::Filter;
use crate::model::limits::zeroed;
use crate::{Result, damaged, unsupported};

/// Turns a filter's output back into its input, which has at most `room` bytes.
type Undo = fn(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>>;

fn inverse(filter: &Filter) -> Option<Undo> {
    Some(match filter.id {
        Filter::DEFLATE => |_, bytes, room| Codec::Zlib.decompress(&bytes, room),
        Filter::LZF => |_, bytes, room| Codec::Lzf.decompress(&bytes, room),
        Filter::ZSTD => |_, bytes, room| Codec::Zstd.decompress(&bytes, room),
        Filter::FLETCHER32 => |_, bytes, _| verify(bytes),
        Filter::LZ4 => |_, bytes, room| lz4(&bytes, room),
        Filter::BLOSC => |_, bytes, room| blosc::decompress(&bytes, room),
        Filter::BITSHUFFLE => bitshuffle::undo,
        Filter::SHUFFLE => |filter, bytes, _| {
            let mut out = zeroed(bytes.len())?;
            shuffle::undo(&bytes, *filter.settings.first().ok_or_else(corrupt)? as usize, &mut out);
            Ok(out)
        },
        _ => return None,
    })
}

pub(super) fn is_supported(filter: &Filter) -> bool {
    inverse(filter).is_some()
}

/// Undoes the filters whose bit in `skipped` is clear. The result has exactly `size` bytes.
pub(super) fn undo(filters: &[Filter], skipped: u32, mut bytes: Vec<u8>, size: usize) -> Result<Vec<u8>> {
    for (stage, filter) in filters.iter().enumerate().rev().filter(|(stage, _)| skipped >> stage & 1 == 0) {
        let undo = inverse(filter)
            .ok_or_else(|| unsupported(format_args!("filter {} is not supported", filter.id)))?;
        // Earlier filters can have made the data longer: a checksum always, a compressor at worst.
        let room = filters[..stage].iter().fold(size, |room, earlier| match earlier.id {
            Filter::SHUFFLE => room,
            Filter::FLETCHER32 => room + 4,
            _ => room + size / 32 + 1024,
        });
        bytes = undo(filter, bytes, room).map_err(|fault| fault.within(filter.name()))?;
    }
    if bytes.len() == size {
        Ok(bytes)
    } else {
        Err(damaged(format_args!("it holds {} bytes instead of {size}", bytes.len())))
    }
}

fn verify(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    let (body, &[a, b, c, d]) = bytes.split_last_chunk().ok_or_else(corrupt)?;
    let computed = fletcher32(body);
    // Before 1.6.3, libhdf5 swapped the bytes of each half on little-endian machines.
    if !agree(computed, &[a, b, c, d]) && !agree(computed, &[b, a, d, c]) {
        return Err(damaged("the checksum does not match"));
    }
    bytes.truncate(body.len());
    Ok(bytes)
}

fn lz4(mut bytes: &[u8], room: usize) -> Result<Vec<u8>> {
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

/// The header that the LZ4 and bitshuffle filters share: a buffer of the total size, and the block size.
fn framed_output(bytes: &mut &[u8], room: usize) -> Result<(Vec<u8>, usize)> {
    let total = u64::from_be_bytes(take_array(bytes)?);
    let block_size = u32::from_be_bytes(take_array(bytes)?) as usize;
    if total <= room as u64 { Ok((zeroed(total as usize)?, block_size)) } else { Err(corrupt()) }
}

fn framed_block<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8]> {
    let length = u32::from_be_bytes(take_array(bytes)?);
    take(bytes, length as usize)
}

fn take<'a>(bytes: &mut &'a [u8], length: usize) -> Result<&'a [u8]> {
    bytes.split_off(..length).ok_or_else(corrupt)
}

fn take_array<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N]> {
    take(bytes, N)?.try_into().map_err(|_| corrupt())
}

fn corrupt() -> h5q_core::Fault {
    damaged("the stored data is corrupt")
}
