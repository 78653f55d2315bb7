//! Undoing a transposition of a chunk's axes, of which Fortran order is one.

use h5q_arrays::Result;
use h5q_arrays::dataspace::Shape;
use h5q_arrays::limits::zeroed;
use h5q_core::Value;
use h5q_core::data::{Slab, strides};

use crate::json::{invalid, lengths};

pub(super) struct Transpose {
    shape: Shape,
    /// For each axis of the decoded chunk, the distance between neighbours in the encoded one, in bytes.
    strides: Shape,
    element_size: usize,
}

impl Transpose {
    /// Turns `shape` into the encoded one. Returns `None` if the order changes nothing.
    pub(super) fn new(
        order: &Value<'_>,
        shape: &mut Shape,
        element_size: usize,
    ) -> Result<Option<Self>> {
        let axes = || 0..shape.len() as u64;
        let permutation = match order.as_text() {
            Some("C") => Some(axes().collect()),
            Some("F") => Some(axes().rev().collect()),
            _ => lengths(order),
        };
        let is_complete =
            |order: &Shape| order.len() == shape.len() && axes().all(|axis| order.contains(&axis));
        let permutation = permutation
            .filter(is_complete)
            .ok_or_else(|| invalid("the order of the axes", order))?;
        let encoded: Shape = permutation
            .iter()
            .map(|&axis| shape[axis as usize])
            .collect();
        let mut by_decoded_axis = shape.clone();
        for (&axis, stride) in permutation
            .iter()
            .zip(strides(&encoded, element_size as u64))
        {
            by_decoded_axis[axis as usize] = stride;
        }
        let transpose = Self {
            shape: std::mem::replace(shape, encoded),
            strides: by_decoded_axis,
            element_size,
        };
        Ok((!permutation.is_sorted()).then_some(transpose))
    }

    /// `encoded` holds exactly the chunk's elements, on two axes or more.
    pub(super) fn undo(&self, encoded: &[u8]) -> Result<Vec<u8>> {
        let last = self.shape.len() - 1;
        let (size, stride) = (self.element_size, self.strides[last] as usize);
        let mut out = zeroed(encoded.len())?;
        let rows = Slab::whole(&self.shape[..last]);
        // With elements of no size, no two rows merge into one run.
        let (_, starts) = rows.runs(&self.strides[..last], 0);
        for (row, start) in out
            .chunks_exact_mut(self.shape[last] as usize * size)
            .zip(starts)
        {
            let from = &encoded[start as usize..];
            // With the size known, each copy is one move.
            match size {
                1 => gather(from, stride, 1, row),
                2 => gather(from, stride, 2, row),
                4 => gather(from, stride, 4, row),
                8 => gather(from, stride, 8, row),
                _ => gather(from, stride, size, row),
            }
        }
        Ok(out)
    }
}

#[inline(always)]
fn gather(from: &[u8], stride: usize, size: usize, row: &mut [u8]) {
    for (element, stored) in row.chunks_exact_mut(size).zip(from.chunks(stride)) {
        element.copy_from_slice(&stored[..size]);
    }
}
