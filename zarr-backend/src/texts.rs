//! Text and bytes of variable length.
//!
//! Each element becomes a descriptor of a fixed size, which points into a heap. Transposing and cutting a chunk then
//! work as they do for numbers.

use std::ops::Range;

use h5q_arrays::Result;
use h5q_arrays::codec::framing::{corrupt, take, take_array};
use h5q_arrays::datatype::Reference;
use h5q_arrays::decode::Indirect;
use h5q_arrays::limits::{self, MAX_DECODED_BYTES};

pub(crate) const DESCRIPTOR_BYTES: usize = 8;

/// A heap has at most [`MAX_DECODED_BYTES`], so 32 bits hold each end of the range.
pub(crate) fn descriptor(range: Range<usize>) -> [u8; DESCRIPTOR_BYTES] {
    ((range.end as u64) << 32 | range.start as u64).to_le_bytes()
}

pub(crate) struct Heap<'a>(pub(crate) &'a [u8]);

impl<'a> Heap<'a> {
    pub(crate) fn get(&self, descriptor: &[u8]) -> Result<&'a [u8]> {
        let ends = u64::from_le_bytes(take_array(&mut &*descriptor)?);
        self.0
            .get(ends as u32 as usize..(ends >> 32) as usize)
            .ok_or_else(corrupt)
    }
}

impl<'a> Indirect for Heap<'a> {
    type Bytes = &'a [u8];

    fn sequence(&self, descriptor: &[u8], _: usize) -> Result<&'a [u8]> {
        self.get(descriptor)
    }

    fn text(&self, descriptor: &[u8]) -> Result<&'a [u8]> {
        self.get(descriptor)
    }

    fn referent(&self, _: Reference, _: &[u8]) -> Result<Option<String>> {
        Ok(None)
    }
}

/// Adds a text to a heap, and returns its descriptor.
pub(crate) fn push(heap: &mut Vec<u8>, text: &[u8]) -> Result<[u8; DESCRIPTOR_BYTES]> {
    let start = heap.len();
    let end = limits::check("the text", (start + text.len()) as u64, MAX_DECODED_BYTES)?;
    heap.extend_from_slice(text);
    Ok(descriptor(start..end))
}

/// Undoes `vlen-utf8` and `vlen-bytes`: the number of items, and then each item behind its length.
pub(crate) fn decode(mut stored: &[u8], count: usize, heap: &mut Vec<u8>) -> Result<Vec<u8>> {
    let number =
        |stored: &mut &[u8]| take_array(stored).map(|bytes| u32::from_le_bytes(bytes) as usize);
    if number(&mut stored)? != count || stored.len() / 4 < count {
        return Err(corrupt());
    }
    let mut descriptors = Vec::with_capacity(count * DESCRIPTOR_BYTES);
    for _ in 0..count {
        let length = number(&mut stored)?;
        descriptors.extend(push(heap, take(&mut stored, length)?)?);
    }
    Ok(descriptors)
}
