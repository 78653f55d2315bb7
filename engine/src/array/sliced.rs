//! A NumPy-style slice of an array as an array of its own, and an array's stored bytes as one.

use h5q_core::Fault;
use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, RecordType, Records, Slab, Span, Split, Texts};

use super::slice::Axis;

/// The characters that are taken of texts which are joined from characters.
#[derive(Clone, Copy)]
pub(super) struct Letters {
    /// Where their axis stands among the stored ones.
    pub(super) position: usize,
    pub(super) axis: Axis,
}

/// An axis that an index has picked stays, with a length of one.
pub(super) struct Sliced<'a> {
    inner: Box<dyn Data + 'a>,
    axes: Vec<Axis>,
    letters: Option<Letters>,
    shape: Vec<u64>,
}

impl<'a> Sliced<'a> {
    pub(super) fn new(inner: Box<dyn Data + 'a>, axes: &[Axis], letters: Option<Letters>) -> Self {
        Self {
            inner,
            axes: axes.to_vec(),
            letters,
            shape: axes.iter().map(Axis::count).collect(),
        }
    }

    /// Where the elements of a slab of the slice lie in the whole array, in rising order.
    fn source(&self, slab: &Slab) -> Slab {
        let span = |(part, axis): (&Span, &Axis)| match part.count {
            0 => *part,
            count => Span {
                start: axis.index(part.start).min(axis.index(part.last())),
                count,
                step: part.step * axis.span.step,
            },
        };
        Slab::new(slab.spans().iter().zip(&self.axes).map(span).collect())
    }

    fn read_letters(&self, source: &Slab, letters: Letters) -> Result<Block, Fault> {
        let mut spans = source.spans().to_vec();
        spans.insert(letters.position, letters.axis.span);
        let turned = |text: String| {
            if letters.axis.is_reversed {
                text.chars().rev().collect()
            } else {
                text
            }
        };
        Ok(self
            .inner
            .read_texts(&Slab::new(spans))?
            .into_iter()
            .map(turned)
            .collect::<Texts>()
            .into())
    }

    /// Puts elements that were read in rising order into the order that the slice asks for.
    fn reverse(&self, block: Block, slab: &Slab) -> Block {
        if block.is_empty() || !self.axes.iter().any(|axis| axis.is_reversed) {
            return block;
        }
        let mut places: Vec<u32> = (0..block.len() as u32).collect();
        let mut length = places.len();
        for (span, axis) in slab.spans().iter().zip(&self.axes) {
            let inner = length / span.count as usize;
            if axis.is_reversed {
                places.chunks_mut(length).for_each(<[u32]>::reverse);
                places.chunks_mut(inner).for_each(<[u32]>::reverse);
            }
            length = inner;
        }
        block.take(&places)
    }
}

impl Data for Sliced<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        self.inner.is_numeric()
    }

    fn block_length(&self) -> u64 {
        self.inner.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let source = self.source(slab);
        let block = match self.letters {
            Some(letters) => self.read_letters(&source, letters)?,
            None => self.inner.read_block(&source)?,
        };
        Ok(self.reverse(block, slab))
    }

    fn empty_block(&self) -> Block {
        self.inner.empty_block()
    }

    fn split(&self, slab: &Slab) -> Split {
        if self.letters.is_some() {
            return slab.split_at_chunks(|_| 1, self.block_length());
        }
        match self.inner.split(&self.source(slab)) {
            Split::Cut { axis, count } if self.axes[axis].is_reversed => Split::Cut {
                axis,
                count: slab.spans()[axis].count - count,
            },
            split => split,
        }
    }

    fn will_read(&self, slab: &Slab) {
        if self.letters.is_none() {
            self.inner.will_read(&self.source(slab));
        }
    }
}

/// Each element is a record without members, whose bytes are the stored ones.
pub(super) struct StoredBytes<'a>(pub(super) Box<dyn Data + 'a>);

impl Data for StoredBytes<'_> {
    fn shape(&self) -> &[u64] {
        self.0.shape()
    }

    fn is_numeric(&self) -> bool {
        false
    }

    fn block_length(&self) -> u64 {
        self.0.block_length()
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let bytes = self.0.read_bytes(slab)?;
        let size = bytes
            .len()
            .checked_div(slab.element_count() as usize)
            .unwrap_or(1);
        Ok(Records::new(RecordType::new(size, Vec::new()), bytes).into())
    }

    fn split(&self, slab: &Slab) -> Split {
        self.0.split(slab)
    }

    fn will_read(&self, slab: &Slab) {
        self.0.will_read(slab);
    }
}
