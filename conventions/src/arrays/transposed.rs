//! An array with its axes in reverse order.

use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, Slab, Split, strides};

use crate::file::Result;

pub(crate) struct Transposed<'a> {
    inner: Box<dyn Data + 'a>,
    shape: Vec<u64>,
}

impl<'a> Transposed<'a> {
    pub(crate) fn new(inner: Box<dyn Data + 'a>) -> Self {
        Self {
            shape: inner.shape().iter().rev().copied().collect(),
            inner,
        }
    }
}

fn reversed(slab: &Slab) -> Slab {
    Slab::new(slab.spans().iter().rev().copied().collect())
}

impl Data for Transposed<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.inner.is_numeric()
    }

    fn block_length(&self) -> u64 {
        self.inner.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block> {
        let stored_slab = reversed(slab);
        let stored = self.inner.read_block(&stored_slab)?;
        if slab.spans().iter().filter(|span| span.count != 1).count() < 2 {
            return Ok(stored);
        }
        // Going through the result in row-major order, each axis steps through the stored block by its stride there.
        let mut places = vec![0];
        for (span, stride) in slab
            .spans()
            .iter()
            .zip(strides(&stored_slab.counts(), 1).into_iter().rev())
        {
            let mut longer = Vec::with_capacity(places.len() * span.count as usize);
            for place in places {
                longer.extend((0..span.count as u32).map(|index| place + index * stride as u32));
            }
            places = longer;
        }
        Ok(stored.take(&places))
    }

    fn empty_block(&self) -> Block {
        self.inner.empty_block()
    }

    fn split(&self, slab: &Slab) -> Split {
        match self.inner.split(&reversed(slab)) {
            Split::Cut { axis, count } => Split::Cut {
                axis: self.shape.len() - 1 - axis,
                count,
            },
            leaf => leaf,
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.inner.will_read(&reversed(slab));
    }

    /// The array beneath all wrappers, with its axes still in the stored order.
    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}
