//! The szip filter. A crate undoes its entropy coding; szip's own padding and interleaving are undone here.

use tensogram_szip::{AEC_DATA_MSB, AEC_DATA_PREPROCESS, AEC_NOT_ENFORCE, AecParams, aec_decompress};

use super::framing::{corrupt, take_array};
use super::shuffle;
use crate::Result;
use crate::model::dataset::Filter;
use crate::model::limits::{self, MAX_CHUNK_BYTES, zeroed};

const BIG_ENDIAN: u32 = 16;
const NEAREST_NEIGHBOUR: u32 = 32;

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    let &[options, block_length @ 2..=64, pixel_bits @ (1..=32 | 64), line_length @ 1..=4096] = &filter.settings[..] else {
        return Err(corrupt());
    };
    let mut stream = &bytes[..];
    let total = u32::from_le_bytes(take_array(&mut stream)?) as usize;
    if total > room {
        return Err(corrupt());
    }
    // Wide pixels are coded byte by byte: all first bytes, then all second bytes, and so on.
    let is_shuffled = matches!(pixel_bits, 32 | 64);
    let flag = |option: u32, flag: u32| if options & option == 0 { 0 } else { flag };
    let parameters = AecParams {
        bits_per_sample: if is_shuffled { 8 } else { pixel_bits },
        block_size: block_length,
        rsi: line_length.div_ceil(block_length),
        flags: AEC_NOT_ENFORCE | flag(BIG_ENDIAN, AEC_DATA_MSB) | flag(NEAREST_NEIGHBOUR, AEC_DATA_PREPROCESS),
    };
    let samples = decode_lines(stream, &parameters, line_length as usize, total)?;
    if !is_shuffled {
        return Ok(samples);
    }
    let mut out = zeroed(samples.len())?;
    shuffle::undo(&samples, pixel_bits as usize / 8, &mut out);
    Ok(out)
}

/// Decodes `total` bytes of samples, from lines that were each padded to whole blocks.
fn decode_lines(stream: &[u8], parameters: &AecParams, line_length: usize, total: usize) -> Result<Vec<u8>> {
    // The crate gives samples of 17 to 24 bits in three bytes, where szip has four.
    let decoded_size = parameters.bits_per_sample.div_ceil(8) as usize;
    let sample_size = decoded_size.next_power_of_two();
    let count = total / sample_size;
    let padded_line_length = (parameters.rsi * parameters.block_size) as usize;
    let padded_count = count / line_length * padded_line_length + count % line_length;
    let length = limits::check("a chunk", (padded_count * decoded_size) as u64, MAX_CHUNK_BYTES)?;
    let padded = aec_decompress(stream, length, parameters).map_err(|_| corrupt())?;
    if padded.len() != length {
        return Err(corrupt());
    }
    let mut out = zeroed(total)?;
    let leading_zeros = if parameters.flags & AEC_DATA_MSB == 0 { 0 } else { sample_size - decoded_size };
    for (line, decoded) in out.chunks_mut(line_length * sample_size).zip(padded.chunks(padded_line_length * decoded_size)) {
        for (sample, bytes) in line.chunks_exact_mut(sample_size).zip(decoded.chunks_exact(decoded_size)) {
            sample[leading_zeros..][..decoded_size].copy_from_slice(bytes);
        }
    }
    Ok(out)
}
