//! The zfp filter. Its settings hold zfp's own header, so that each chunk is a bare stream.

use zfp_rs::{
    ZfpBitStream, ZfpConfig, ZfpFieldMut, ZfpHeader, ZfpHeaderMask, ZfpScalar, ZfpScalarType,
};

use super::framing::corrupt;
use crate::Result;
use crate::model::dataset::Filter;

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    // The first setting holds version numbers. A big-endian writer leaves the others' bytes swapped.
    let words = filter.settings.get(1..).ok_or_else(corrupt)?;
    let (header, is_big_endian) = match read_header(words, u32::to_le_bytes) {
        Some(header) => (header, false),
        None => (
            read_header(words, u32::to_be_bytes).ok_or_else(corrupt)?,
            true,
        ),
    };
    let (metadata, config) = header.metadata.zip(header.config).ok_or_else(corrupt)?;
    let field = Field {
        stream: &bytes,
        config,
        dims: metadata.dims,
        is_big_endian,
        room,
    };
    match metadata.scalar_type {
        ZfpScalarType::I32 => field.decode(i32::to_le_bytes),
        ZfpScalarType::I64 => field.decode(i64::to_le_bytes),
        ZfpScalarType::F32 => field.decode(f32::to_le_bytes),
        ZfpScalarType::F64 => field.decode(f64::to_le_bytes),
    }
}

fn read_header(words: &[u32], bytes_of: fn(u32) -> [u8; 4]) -> Option<ZfpHeader> {
    let bytes: Vec<u8> = words.iter().copied().flat_map(bytes_of).collect();
    ZfpBitStream::from_bytes(&bytes)
        .ok()?
        .read_header(ZfpHeaderMask::FULL)
        .ok()
}

struct Field<'a> {
    stream: &'a [u8],
    config: ZfpConfig,
    /// Zero for the axes that it does not have.
    dims: [usize; 4],
    is_big_endian: bool,
    room: usize,
}

impl Field<'_> {
    fn decode<T: ZfpScalar + Default, const SIZE: usize>(
        &self,
        bytes_of: fn(T) -> [u8; SIZE],
    ) -> Result<Vec<u8>> {
        let count = self.dims.iter().fold(1_usize, |count, &length| {
            count.saturating_mul(length.max(1))
        });
        if count > self.room / SIZE {
            return Err(corrupt());
        }
        let mut numbers = vec![T::default(); count];
        let mut field = ZfpFieldMut::new(&mut numbers, self.dims).map_err(|_| corrupt())?;
        let mut stream = ZfpBitStream::from_bytes(self.stream).map_err(|_| corrupt())?;
        stream
            .decompress(&self.config, &mut field)
            .map_err(|_| corrupt())?;
        // zfp reads zeros behind the stream's end, and has no other way to notice that it was cut short.
        if stream.read_pos() > 8 * self.stream.len().next_multiple_of(8) as u64 {
            return Err(corrupt());
        }
        let mut elements: Vec<[u8; SIZE]> = numbers.into_iter().map(bytes_of).collect();
        if self.is_big_endian {
            elements.iter_mut().for_each(|element| element.reverse());
        }
        Ok(elements.into_flattened())
    }
}
