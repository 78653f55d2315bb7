//! The Blosc2 filter: a frame around one Blosc chunk, whose blocks may be tiles of an array.
//!
//! The frame's header is MessagePack, but with every field at a fixed place and of a fixed width.

use h5q_arrays::codec::blosc::{self, Uniform};

use super::framing::{corrupt, take, take_array};
use crate::model::limits::{self, MAX_CHUNK_BYTES, zeroed};
use crate::{Result, unsupported};

const MAGIC: &[u8] = b"b2frame\0";

/// Where the header's fields start.
const HEADER_LENGTH_AT: usize = 11;
const TOTAL_AT: usize = 30;
const STORED_LENGTH_AT: usize = 39;
const ELEMENT_SIZE_AT: usize = 48;
const LAYER_COUNT_AT: usize = 92;

pub(super) fn undo(frame: &[u8], room: usize) -> Result<Vec<u8>> {
    if frame.get(2..2 + MAGIC.len()) != Some(MAGIC) {
        return Err(corrupt());
    }
    let Some(layer) = array_layer(frame)? else {
        return only_chunk(frame, room);
    };
    let tiling = Tiling::parse(layer)?;
    let element_size = field::<4>(frame, ELEMENT_SIZE_AT)?;
    let bytes_of = |shape: &[usize]| {
        shape
            .iter()
            .fold(element_size, |bytes, &length| bytes.saturating_mul(length))
    };
    let padded: Vec<usize> = tiling
        .shape
        .iter()
        .zip(&tiling.tile)
        .map(|(length, &tile)| length.next_multiple_of(tile))
        .collect();
    let tiles = only_chunk(
        frame,
        limits::check("a chunk", bytes_of(&padded) as u64, MAX_CHUNK_BYTES)?,
    )?;
    if element_size == 0 || tiles.len() != bytes_of(&padded) || bytes_of(&tiling.shape) > room {
        return Err(corrupt());
    }
    let mut out = zeroed(bytes_of(&tiling.shape))?;
    tiling.untile(&tiles, element_size, &mut out);
    Ok(out)
}

/// A big-endian number of `WIDTH` bytes.
fn number<const WIDTH: usize>(bytes: &mut &[u8]) -> Result<usize> {
    Ok(take_array::<WIDTH>(bytes)?
        .iter()
        .fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

fn field<const WIDTH: usize>(frame: &[u8], position: usize) -> Result<usize> {
    number::<WIDTH>(&mut rest_from(frame, position)?)
}

fn rest_from(bytes: &[u8], position: usize) -> Result<&[u8]> {
    bytes.get(position..).ok_or_else(corrupt)
}

fn only_chunk(frame: &[u8], room: usize) -> Result<Vec<u8>> {
    let chunks = rest_from(frame, field::<4>(frame, HEADER_LENGTH_AT)?)?;
    // The chunks' offsets follow them, as a chunk of their own.
    let offsets = blosc::decompress(
        rest_from(chunks, field::<8>(frame, STORED_LENGTH_AT)?)?,
        1 << 20,
    )?;
    let offset: [u8; 8] = offsets
        .try_into()
        .map_err(|_| unsupported("frames of several chunks are not supported"))?;
    if offset[7] & 0x80 == 0 {
        return blosc::decompress(
            rest_from(chunks, u64::from_le_bytes(offset) as usize)?,
            room,
        );
    }
    // In place of an offset, a negative number says what all the elements are.
    let total = Some(field::<8>(frame, TOTAL_AT)?)
        .filter(|&total| total <= room)
        .ok_or_else(corrupt)?;
    let mut out = zeroed(total)?;
    let uniform = Uniform::from_code(offset[7] & 0b111).ok_or_else(corrupt)?;
    uniform
        .fill(field::<4>(frame, ELEMENT_SIZE_AT)?, &[], &mut out)
        .map(|()| out)
}

/// The content of the metalayer that describes an array, if the frame has one.
fn array_layer(frame: &[u8]) -> Result<Option<&[u8]>> {
    let mut index = rest_from(frame, LAYER_COUNT_AT)?;
    for _ in 0..number::<2>(&mut index)? {
        let name_length = number::<1>(&mut index)? & 0x1f;
        let name = take(&mut index, name_length)?;
        take(&mut index, 1)?;
        let position = number::<4>(&mut index)?;
        if matches!(name, b"b2nd" | b"caterva") {
            // The content follows a marker and its length.
            return rest_from(frame, position + 5).map(Some);
        }
    }
    Ok(None)
}

/// An array that is stored tile after tile, with the tiles at its edges padded.
struct Tiling {
    shape: Vec<usize>,
    tile: Vec<usize>,
}

impl Tiling {
    fn parse(mut layer: &[u8]) -> Result<Self> {
        let [_marker, _version, rank] = take_array(&mut layer)?;
        let shape = lengths::<8>(&mut layer, rank)?;
        if lengths::<4>(&mut layer, rank)? != shape {
            return Err(unsupported("arrays of several chunks are not supported"));
        }
        let tile = lengths::<4>(&mut layer, rank)?;
        if rank == 0 || shape.contains(&0) || tile.contains(&0) {
            Err(corrupt())
        } else {
            Ok(Self { shape, tile })
        }
    }

    /// Copies each row of `out` together from the tiles that it runs through.
    fn untile(&self, tiles: &[u8], element_size: usize, out: &mut [u8]) {
        let last = self.shape.len() - 1;
        let tile_bytes = self.tile.iter().product::<usize>() * element_size;
        let tile_row_bytes = self.tile[last] * element_size;
        for (row_number, row) in out
            .chunks_exact_mut(self.shape[last] * element_size)
            .enumerate()
        {
            let mut start = 0;
            let mut rest = row_number;
            let mut between_tiles = tile_bytes * self.shape[last].div_ceil(self.tile[last]);
            let mut within_tile = tile_row_bytes;
            for (&length, &tile) in self.shape[..last].iter().zip(&self.tile).rev() {
                let index = rest % length;
                start += index / tile * between_tiles + index % tile * within_tile;
                rest /= length;
                between_tiles *= length.div_ceil(tile);
                within_tile *= tile;
            }
            for (tile_number, part) in row.chunks_mut(tile_row_bytes).enumerate() {
                part.copy_from_slice(&tiles[start + tile_number * tile_bytes..][..part.len()]);
            }
        }
    }
}

/// A list of `rank` numbers. The list and each number have a marker byte before them.
fn lengths<const WIDTH: usize>(layer: &mut &[u8], rank: u8) -> Result<Vec<usize>> {
    take(layer, 1)?;
    (0..rank)
        .map(|_| take(layer, 1).and_then(|_| number::<WIDTH>(layer)))
        .collect()
}
