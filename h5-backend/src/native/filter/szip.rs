//! The szip filter: Rice-coded lines of pixels, each padded to whole blocks.

use h5q_arrays::codec::shuffle;

use super::bits::Bits;
use super::framing::{corrupt, take_array};
use super::rice::Coding;
use crate::Result;
use crate::model::dataset::Filter;
use crate::model::limits::zeroed;
use crate::model::number::Order;

const BIG_ENDIAN: u32 = 16;
const NEAREST_NEIGHBOUR: u32 = 32;

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    let &[
        options,
        block_length @ 2..=64,
        pixel_bits @ (1..=32 | 64),
        line_length @ 1..=4096,
    ] = &filter.settings[..]
    else {
        return Err(corrupt());
    };
    let mut stream = &bytes[..];
    let total = u32::from_le_bytes(take_array(&mut stream)?) as usize;
    if total > room || !block_length.is_multiple_of(2) {
        return Err(corrupt());
    }
    // Wide pixels are coded byte by byte: all first bytes, then all second bytes, and so on.
    let is_shuffled = matches!(pixel_bits, 32 | 64);
    let coding = Coding {
        sample_bits: if is_shuffled { 8 } else { pixel_bits },
        block_length: block_length as usize,
        blocks_per_interval: line_length.div_ceil(block_length) as usize,
        is_differenced: options & NEAREST_NEIGHBOUR != 0,
    };
    let order = if options & BIG_ENDIAN == 0 {
        Order::Little
    } else {
        Order::Big
    };
    let mut decoded = zeroed(total)?;
    decode_lines(&coding, stream, line_length as usize, order, &mut decoded)?;
    if !is_shuffled {
        return Ok(decoded);
    }
    let mut out = zeroed(total)?;
    shuffle::undo(&decoded, pixel_bits as usize / 8, &mut out);
    Ok(out)
}

/// Each line is one interval of the coding.
fn decode_lines(
    coding: &Coding,
    stream: &[u8],
    line_length: usize,
    order: Order,
    out: &mut [u8],
) -> Result<()> {
    let sample_size = coding.sample_bits.div_ceil(8).next_power_of_two() as usize;
    let mut bits = Bits::new(stream);
    let mut samples = Vec::new();
    for line in out.chunks_mut(line_length * sample_size) {
        coding.decode_interval(&mut bits, line.len() / sample_size, &mut samples)?;
        for (room, &sample) in line.chunks_exact_mut(sample_size).zip(&samples) {
            order.store(sample.into(), room);
        }
    }
    Ok(())
}
