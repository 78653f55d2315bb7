//! An array whose elements are worked out from those of another, a block at a time.

use crate::Fault;
use crate::array::{Elements, Slab, Split};
use crate::backend::Data;
use crate::block::Block;

type Map<'a> = dyn Fn(Block, &Slab) -> Result<Block, Fault> + 'a;

/// An array of the same shape as another, with other elements.
pub struct Mapped<'a> {
    inner: Box<dyn Data + 'a>,
    map: Box<Map<'a>>,
    is_numeric: bool,
    block_length: u64,
    depends_on_position: bool,
}

impl<'a> Mapped<'a> {
    /// `map` gets each block with its slab, and must keep its length. It also gets the [empty block](Data::empty_block).
    pub fn new(
        inner: Box<dyn Data + 'a>,
        map: impl Fn(Block, &Slab) -> Result<Block, Fault> + 'a,
    ) -> Self {
        Self {
            is_numeric: inner.is_numeric(),
            block_length: inner.block_length(),
            depends_on_position: false,
            inner,
            map: Box::new(map),
        }
    }

    /// Says whether the results are numbers, where that differs from the input.
    #[must_use]
    pub fn numeric(self, is_numeric: bool) -> Self {
        Self { is_numeric, ..self }
    }

    /// Limits the [block length](Data::block_length), for results that are larger than the input.
    #[must_use]
    pub fn in_blocks_of(self, most: u64) -> Self {
        Self {
            block_length: self.block_length.min(most),
            ..self
        }
    }

    /// Says whether equal elements can give other results in other places, so that an unwritten part is not constant.
    #[must_use]
    pub fn positional(self, depends_on_position: bool) -> Self {
        Self {
            depends_on_position,
            ..self
        }
    }
}

impl Data for Mapped<'_> {
    fn shape(&self) -> &[u64] {
        self.inner.shape()
    }

    fn is_numeric(&self) -> bool {
        self.is_numeric
    }

    fn block_length(&self) -> u64 {
        self.block_length
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        (self.map)(self.inner.read_block(slab)?, slab)
    }

    fn empty_block(&self) -> Block {
        (self.map)(self.inner.empty_block(), &Slab::whole(&[0])).unwrap_or_default()
    }

    fn split(&self, slab: &Slab) -> Split {
        // A result that is far larger than its input, such as a MATLAB cell, outweighs decoding a chunk again.
        let outweighs_chunks = self.block_length < self.inner.block_length() / 64;
        match self.inner.split(slab) {
            Split::Constant if self.depends_on_position => {
                slab.split_at_chunks(|_| 1, self.block_length)
            }
            Split::Whole | Split::Cut { .. } if outweighs_chunks => {
                slab.split_at_chunks(|_| 1, self.block_length)
            }
            split => split,
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.inner.will_read(slab);
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}
