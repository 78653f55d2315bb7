//! An array of the same shape, with other elements.

use std::ops::ControlFlow;

use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab};

use crate::file::Result;

/// Turns elements into what they stand for. It is told their slab if the array is read in order.
type Map<'a> = dyn Fn(Elements, Option<&Slab>) -> Result<Elements> + 'a;

pub(crate) struct Mapped<'a> {
    inner: Box<dyn Data + 'a>,
    map: Box<Map<'a>>,
    pub(crate) is_numeric: bool,
    /// Whether the map needs to know the slab, which rules out reading in stored order.
    pub(crate) needs_slab: bool,
    pub(crate) block_length: u64,
}

impl<'a> Mapped<'a> {
    pub(crate) fn new(
        inner: Box<dyn Data + 'a>,
        map: impl Fn(Elements, Option<&Slab>) -> Result<Elements> + 'a,
    ) -> Self {
        Self {
            is_numeric: inner.is_numeric(),
            needs_slab: false,
            block_length: inner.block_length(),
            inner,
            map: Box::new(map),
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

    fn read(&self, slab: &Slab) -> Result<Elements> {
        (self.map)(self.inner.read(slab)?, Some(slab))
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<()> {
        if self.needs_slab {
            for block in Slab::whole(self.shape()).blocks(self.block_length) {
                if visit(self.read(&block)?, 1).is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let mut outcome = Ok(());
        self.inner
            .scan(&mut |elements, repeats| match (self.map)(elements, None) {
                Ok(mapped) => visit(mapped, repeats),
                Err(fault) => {
                    outcome = Err(fault);
                    ControlFlow::Break(())
                }
            })?;
        outcome
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}
