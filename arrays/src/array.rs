//! A dataset's elements, whichever reader gets them from whichever kind of storage.

use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, Slab, Split};

use crate::Result;
use crate::blocks::BlockType;
use crate::dataspace::Dataspace;
use crate::datatype::{Class, Datatype};
use crate::decode;
use crate::limits::{self, MAX_CHUNK_BYTES};

/// How much memory one block of elements should take.
pub const BLOCK_BYTES: u64 = 1 << 20;

/// Stored elements. A slab that is asked for lies within the dataspace, and is not empty.
pub trait Array {
    /// The type of the elements.
    fn datatype(&self) -> &Datatype;

    /// The shape.
    fn dataspace(&self) -> &Dataspace;

    /// The bytes of one unwritten element, if they are known.
    fn fill(&self) -> Option<&[u8]> {
        None
    }

    /// Writes a slab's stored bytes into a zeroed buffer of their length.
    ///
    /// # Errors
    ///
    /// Fails if the elements cannot be read or decoded.
    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()>;

    /// The elements of a slab, in row-major order.
    ///
    /// # Errors
    ///
    /// Fails if the elements cannot be read or decoded.
    fn read(&self, slab: &Slab) -> Result<Block>;

    /// See [`Data::split`].
    fn split(&self, slab: &Slab) -> Split;

    /// See [`Data::will_read`].
    fn will_read(&self, _slab: &Slab) {}

    /// See [`Data::block_length`].
    fn block_length(&self) -> u64 {
        /// A sequence can hold a whole image, and only an array that knows its lengths may read many at once.
        const SEQUENCE_BYTES: u64 = BLOCK_BYTES / 8;
        (BLOCK_BYTES / self.datatype().size_with(SEQUENCE_BYTES, 256)).max(1)
    }

    /// The stored bytes of a slab.
    ///
    /// # Errors
    ///
    /// Fails if the slab is too large, or cannot be read.
    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        let length = slab
            .element_count()
            .saturating_mul(self.datatype().size as u64);
        let mut bytes = limits::zeroed(limits::check("the slab", length, MAX_CHUNK_BYTES)?)?;
        self.read_into(slab, &mut bytes).map(|()| bytes)
    }
}

impl Datatype {
    /// The bytes of one element, if each sequence and each text of variable length in it has so many.
    pub fn size_with(&self, sequence_bytes: u64, text_bytes: u64) -> u64 {
        let of = |part: &Self| part.size_with(sequence_bytes, text_bytes);
        match &self.class {
            Class::Compound(fields) if self.is_indirect() => fields
                .iter()
                .map(|field| of(&field.datatype))
                .fold(1, u64::saturating_add),
            Class::Array(_, base) => of(base).saturating_mul((self.size / base.size) as u64),
            Class::Sequence(_) => sequence_bytes,
            Class::VariableText(_) | Class::Reference(_) => text_bytes,
            _ => self.size as u64,
        }
    }
}

/// Fills a zeroed buffer with copies of one element.
pub fn fill_with(element: &[u8], out: &mut [u8]) {
    if element.iter().all(|&byte| byte == 0) {
        return;
    }
    out[..element.len()].copy_from_slice(element);
    // Each copy doubles the filled stretch.
    let mut filled = element.len();
    while filled < out.len() {
        let more = filled.min(out.len() - filled);
        out.copy_within(..more, filled);
        filled += more;
    }
}

/// An array as the core sees it. This checks each slab, and deals with the arrays that have no elements.
pub struct ArrayData(pub Box<dyn Array>);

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
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block> {
        let Self(array) = self;
        if array.dataspace().is_null {
            return Ok(Block::from_values(vec![decode::empty(array.datatype())]));
        }
        match array.dataspace().slab_bytes(slab, array.datatype())? {
            0 => Ok(self.empty_block()),
            _ => array.read(slab),
        }
    }

    fn empty_block(&self) -> Block {
        if self.0.dataspace().is_null {
            Block::default()
        } else {
            BlockType::new(self.0.datatype()).empty_block()
        }
    }

    fn split(&self, slab: &Slab) -> Split {
        if slab.element_count() > 1 {
            self.0.split(slab)
        } else {
            Split::Whole
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.0.will_read(slab);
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
