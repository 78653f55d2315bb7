//! Undoing a chunk's filters. `h5q-arrays` does the decompression; the framing around it is HDF5's.

mod bits;
mod bitshuffle;
mod blosc2;
mod framing;
mod lz4;
mod nbit;
mod rice;
mod scale_offset;
mod szip;
mod zfp;

use framing::corrupt;
use h5q_arrays::codec::{Codec, blosc, shuffle};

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
        Filter::LZ4 => |_, bytes, room| lz4::undo(&bytes, room),
        Filter::BZIP2 => |_, bytes, room| Codec::Bzip2.decompress(&bytes, room),
        Filter::BLOSC2 => |_, bytes, room| blosc2::undo(&bytes, room),
        // These two round the numbers before they are stored, which leaves nothing to undo.
        Filter::BITGROOM | Filter::GRANULAR_BITROUND => |_, bytes, _| Ok(bytes),
        Filter::NBIT => nbit::undo,
        Filter::SCALEOFFSET => scale_offset::undo,
        Filter::SZIP => szip::undo,
        Filter::ZFP => zfp::undo,
        Filter::BLOSC => |_, bytes, room| blosc::decompress(&bytes, room),
        Filter::BITSHUFFLE => bitshuffle::undo,
        Filter::SHUFFLE => |filter, bytes, _| {
            let mut out = zeroed(bytes.len())?;
            shuffle::undo(
                &bytes,
                *filter.settings.first().ok_or_else(corrupt)? as usize,
                &mut out,
            );
            Ok(out)
        },
        _ => return None,
    })
}

pub(super) fn is_supported(filter: &Filter) -> bool {
    inverse(filter).is_some()
}

/// Undoes the filters whose bit in `skipped` is clear. The result has exactly `size` bytes.
pub(super) fn undo(
    filters: &[Filter],
    skipped: u32,
    mut bytes: Vec<u8>,
    size: usize,
) -> Result<Vec<u8>> {
    for (stage, filter) in filters
        .iter()
        .enumerate()
        .rev()
        .filter(|(stage, _)| skipped >> stage & 1 == 0)
    {
        let undo = inverse(filter)
            .ok_or_else(|| unsupported(format_args!("filter {} is not supported", filter.id)))?;
        // Earlier filters can have made the data longer: a checksum always, a compressor at worst.
        let room = filters[..stage]
            .iter()
            .fold(size, |room, earlier| match earlier.id {
                Filter::SHUFFLE | Filter::BITGROOM | Filter::GRANULAR_BITROUND => room,
                Filter::FLETCHER32 => room + 4,
                // zfp spends whole blocks of four elements a side, however thin the chunk.
                Filter::ZFP => room.saturating_mul(8).saturating_add(4096),
                _ => room + size / 4 + 1024,
            });
        bytes = undo(filter, bytes, room).map_err(|fault| fault.within(filter.name()))?;
    }
    if bytes.len() == size {
        Ok(bytes)
    } else {
        Err(damaged(format_args!(
            "it holds {} bytes instead of {size}",
            bytes.len()
        )))
    }
}

fn verify(mut bytes: Vec<u8>) -> Result<Vec<u8>> {
    let (body, &stored) = bytes.split_last_chunk::<4>().ok_or_else(corrupt)?;
    let computed = fletcher32(body);
    // Before 1.6.3, libhdf5 swapped the bytes of each half on little-endian machines.
    let swapped = [stored[1], stored[0], stored[3], stored[2]];
    if !agree(computed, &stored) && !agree(computed, &swapped) {
        return Err(damaged("the checksum does not match"));
    }
    bytes.truncate(body.len());
    Ok(bytes)
}
