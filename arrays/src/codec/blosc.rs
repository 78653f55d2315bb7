//! A Blosc chunk, in the format of Blosc 1 or with the longer header of Blosc 2.

use std::cell::RefCell;

use super::compressor::Codec;
use super::framing::{corrupt, take, take_array};
use super::{bitshuffle, shuffle};
use crate::limits::zeroed;
use crate::{Result, unsupported};

const BYTE_SHUFFLE: u8 = 0x01;
const UNCOMPRESSED: u8 = 0x02;
const BIT_SHUFFLE: u8 = 0x04;
const NOT_SPLIT: u8 = 0x10;

/// Both shuffles at once would make no sense, so they mark the longer header.
const LONG_HEADER: u8 = BYTE_SHUFFLE | BIT_SHUFFLE;

thread_local! {
    /// Room for one block. The chunks of a dataset have blocks of one size, so it is allocated and cleared only once.
    static SCRATCH: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

/// What was done to each block before it was compressed.
#[derive(Clone, Copy)]
enum Transform {
    Shuffle { element_size: usize },
    BitShuffle,
    Delta,
}

/// A chunk that is one element over and over, and so has no blocks.
#[derive(Clone, Copy, PartialEq)]
pub enum Uniform {
    /// All bytes are zero.
    Zeros,
    /// All elements are NaN.
    Nans,
    /// The element follows the header.
    Stored,
}

impl Uniform {
    /// What the special-value code in a header stands for.
    pub fn from_code(code: u8) -> Option<Self> {
        match code {
            0 => None,
            2 => Some(Self::Nans),
            3 => Some(Self::Stored),
            _ => Some(Self::Zeros),
        }
    }

    /// Writes the elements into a zeroed buffer.
    ///
    /// # Errors
    ///
    /// Fails if the element does not have that size.
    pub fn fill(self, element_size: usize, mut stored: &[u8], out: &mut [u8]) -> Result<()> {
        let element = match (self, element_size) {
            (Self::Zeros, _) => return Ok(()),
            (Self::Nans, 4) => &f32::NAN.to_le_bytes()[..],
            (Self::Nans, 8) => &f64::NAN.to_le_bytes(),
            (Self::Stored, 1..) => take(&mut stored, element_size)?,
            _ => return Err(corrupt()),
        };
        out.chunks_exact_mut(element_size)
            .for_each(|copy| copy.copy_from_slice(element));
        Ok(())
    }
}

struct Header {
    version: u8,
    flags: u8,
    element_size: usize,
    total: usize,
    block_size: usize,
    /// In the order in which they were applied.
    transforms: Vec<Transform>,
    uniform: Option<Uniform>,
}

/// Decompresses a chunk into at most `room` bytes.
///
/// # Errors
///
/// Fails if the chunk is corrupt, needs more room, or uses a plugin of Blosc 2.
pub fn decompress(chunk: &[u8], room: usize) -> Result<Vec<u8>> {
    let mut body = chunk;
    let header = Header::parse(&mut body)?;
    if header.total > room || header.element_size == 0 || header.block_size == 0 {
        return Err(corrupt());
    }
    let mut out = zeroed(header.total)?;
    match header.uniform {
        Some(uniform) => uniform.fill(header.element_size, body, &mut out)?,
        None if header.flags & UNCOMPRESSED != 0 => {
            out.copy_from_slice(take(&mut body, header.total)?)
        }
        None => SCRATCH
            .with_borrow_mut(|scratch| header.decode_blocks(chunk, body, &mut out, scratch))?,
    }
    Ok(out)
}

fn word(bytes: &mut &[u8]) -> Result<usize> {
    Ok(u32::from_le_bytes(take_array(bytes)?) as usize)
}

impl Header {
    fn parse(bytes: &mut &[u8]) -> Result<Self> {
        let [version, _codec_version, flags, element_size] = take_array(bytes)?;
        let element_size = usize::from(element_size);
        let total = word(bytes)?;
        let block_size = word(bytes)?;
        let _stored_size = word(bytes)?;
        let mut header = Self {
            version,
            flags,
            element_size,
            total,
            block_size,
            transforms: Vec::new(),
            uniform: None,
        };
        match flags & LONG_HEADER {
            LONG_HEADER => header.parse_extension(take_array(bytes)?)?,
            BYTE_SHUFFLE => header.transforms.push(Transform::Shuffle { element_size }),
            BIT_SHUFFLE => header.transforms.push(Transform::BitShuffle),
            _ => {}
        }
        Ok(header)
    }

    fn parse_extension(&mut self, extension: [u8; 16]) -> Result<()> {
        const TRUNCATED_PRECISION: u8 = 4;
        let has_dictionary = extension[15] & 1 != 0;
        let has_uneven_blocks = extension[14] & 1 != 0;
        if has_dictionary || has_uneven_blocks {
            return Err(unsupported(
                "dictionaries and blocks of varying length are not supported",
            ));
        }
        self.uniform = Uniform::from_code(extension[15] >> 4 & 0b111);
        for (&id, &setting) in extension[..6].iter().zip(&extension[8..14]) {
            self.transforms.push(match id {
                0 | TRUNCATED_PRECISION => continue,
                1 if setting > 0 => Transform::Shuffle {
                    element_size: setting.into(),
                },
                1 => Transform::Shuffle {
                    element_size: self.element_size,
                },
                2 => Transform::BitShuffle,
                3 => Transform::Delta,
                _ => {
                    return Err(unsupported(format_args!(
                        "its filter {id} is not supported"
                    )));
                }
            });
        }
        Ok(())
    }

    /// `starts` lists where each block lies in the chunk.
    fn decode_blocks(
        &self,
        chunk: &[u8],
        mut starts: &[u8],
        out: &mut [u8],
        scratch: &mut Vec<u8>,
    ) -> Result<()> {
        let needed = self.block_size.min(out.len());
        if scratch.len() != needed {
            *scratch = zeroed(needed)?;
        }
        for start in (0..out.len()).step_by(self.block_size) {
            let (earlier, rest) = out.split_at_mut(start);
            let length = self.block_size.min(rest.len());
            let block = &mut rest[..length];
            let scratch = &mut scratch[..length];
            let stored = chunk.get(word(&mut starts)?..).ok_or_else(corrupt)?;
            // By far the commonest case needs no copy.
            if let [Transform::Shuffle { element_size }] = self.transforms[..] {
                self.decompress_block(stored, scratch)?;
                shuffle::undo(scratch, element_size, block);
                continue;
            }
            self.decompress_block(stored, block)?;
            for transform in self.transforms.iter().rev() {
                scratch.copy_from_slice(block);
                match *transform {
                    Transform::Shuffle { element_size } => {
                        shuffle::undo(scratch, element_size, block)
                    }
                    Transform::BitShuffle => self.undo_bit_shuffle(scratch, block),
                    Transform::Delta => self.undo_delta(earlier, block),
                }
            }
        }
        Ok(())
    }

    fn decompress_block(&self, mut stored: &[u8], block: &mut [u8]) -> Result<()> {
        let codecs = [
            Codec::BloscLz,
            Codec::Lz4,
            Codec::Snappy,
            Codec::Zlib,
            Codec::Zstd,
        ];
        let codec = codecs
            .get(usize::from(self.flags >> 5))
            .ok_or_else(|| unsupported("its codec is not supported"))?;
        // A full block is compressed as one stream for each byte of the element. Blosc 1 has more conditions.
        let elements = self.block_size / self.element_size;
        let may_split =
            self.flags & LONG_HEADER == LONG_HEADER || self.element_size <= 16 && elements >= 128;
        let is_split = may_split
            && self.flags & NOT_SPLIT == 0
            && block.len() == self.block_size
            && elements > 0;
        for stream in block.chunks_mut(if is_split { elements } else { self.block_size }) {
            match i32::from_le_bytes(take_array(&mut stored)?) {
                0 => stream.fill(0),
                negated_byte @ ..0 => take(&mut stored, 1)
                    .map(|_marker| stream.fill(negated_byte.unsigned_abs() as u8))?,
                length if length as usize == stream.len() => {
                    stream.copy_from_slice(take(&mut stored, stream.len())?)
                }
                length => codec.fill(take(&mut stored, length as usize)?, stream)?,
            }
        }
        Ok(())
    }

    /// Bits are shuffled for whole eights of elements. Blosc 1 does nothing if there are others.
    fn undo_bit_shuffle(&self, shuffled: &[u8], block: &mut [u8]) {
        let count = block.len() / self.element_size;
        if self.version > 2 || count.is_multiple_of(8) {
            bitshuffle::transpose(
                shuffled,
                self.element_size,
                &mut block[..count / 8 * 8 * self.element_size],
            );
        }
    }

    /// The first block holds differences between neighbours, and the others differences from the first.
    fn undo_delta(&self, earlier: &[u8], block: &mut [u8]) {
        let word_size = match self.element_size {
            size @ (1 | 2 | 4) => size,
            size if size.is_multiple_of(8) => 8,
            _ => 1,
        };
        let length = block.len() / word_size * word_size;
        if earlier.is_empty() {
            (word_size..length).for_each(|index| block[index] ^= block[index - word_size]);
        } else {
            block[..length]
                .iter_mut()
                .zip(earlier)
                .for_each(|(byte, first)| *byte ^= first);
        }
    }
}
