//! A dataset's elements, whichever reader gets them from whichever kind of storage.

use std::ops::ControlFlow;

use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab};

use super::dataset::Dataspace;
use super::datatype::Datatype;
use super::decode;
use super::limits::{self, MAX_CHUNK_BYTES};
use crate::Result;

/// How much memory one block of decoded elements should take.
const BLOCK_BYTES: u64 = 8 << 20;

/// Stored elements. A slab that is asked for lies within the dataspace, and is not empty.
pub(crate) trait Array {
    fn datatype(&self) -> &Datatype;

    fn dataspace(&self) -> &Dataspace;

    /// The bytes of one unwritten element, if they are known.
    fn fill(&self) -> Option<&[u8]> {
        None
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>>;

    fn read(&self, slab: &Slab) -> Result<Elements>;

    /// Visits all elements, in the order and in the blocks that are cheapest to read.
    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<ControlFlow<()>> {
        scan_in_order(self, visit)
    }

    fn block_length(&self) -> u64 {
        self.datatype().elements_in(BLOCK_BYTES)
    }
}

pub(crate) fn scan_in_order(
    array: &(impl Array + ?Sized),
    visit: &mut BlockVisitor<'_>,
) -> Result<ControlFlow<()>> {
    for block in Slab::whole(&array.dataspace().lengths).blocks(array.block_length()) {
        if visit(array.read(&block)?, 1).is_break() {
            return Ok(ControlFlow::Break(()));
        }
    }
    Ok(ControlFlow::Continue(()))
}

/// `count` copies of one element.
pub(crate) fn repeated(element: &[u8], count: u64) -> Result<Vec<u8>> {
    let length = limits::check(
        "the slab",
        count.saturating_mul(element.len() as u64),
        MAX_CHUNK_BYTES,
    )?;
    let mut bytes = limits::zeroed(length)?;
    if element.iter().any(|&byte| byte != 0) {
        bytes
            .chunks_exact_mut(element.len())
            .for_each(|copy| copy.copy_from_slice(element));
    }
    Ok(bytes)
}

/// An array as the core sees it. This checks each slab, and deals with the arrays that have no elements.
pub(crate) struct ArrayData(pub(crate) Box<dyn Array>);

impl Data for ArrayData {
    fn shape(&self) -> &[u64] {
        &self.0.dataspace().lengths
    }

    fn is_numeric(&self) -> bool {
        self.0.datatype().is_numeric() && !self.0.dataspace().is_null
    }

    fn block_length(&self) -> u64 {
        self.0.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        let Self(array) = self;
        if array.dataspace().is_null {
            return Ok(Elements::Other(vec![decode::empty(array.datatype())]));
        }
        match array.dataspace().slab_bytes(slab, array.datatype())? {
            0 => array.datatype().elements(&[], &decode::Nowhere),
            _ => array.read(slab),
        }
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<()> {
        if self.0.dataspace().is_null {
            _ = visit(self.read(&Slab::whole(&[]))?, 1);
        } else if self.0.dataspace().element_count()? > 0 {
            _ = self.0.scan(visit)?;
        }
        Ok(())
    }

    fn numpy_type(&self) -> Option<String> {
        self.0
            .datatype()
            .numpy_type()
            .filter(|_| !self.0.dataspace().is_null)
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        let Self(array) = self;
        if array.dataspace().is_null || array.dataspace().slab_bytes(slab, array.datatype())? == 0 {
            return Ok(Vec::new());
        }
        let mut bytes = array.read_bytes(slab)?;
        array.datatype().clear_behind_terminators(&mut bytes);
        Ok(bytes)
    }
}
