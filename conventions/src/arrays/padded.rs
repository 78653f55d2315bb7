//! An array with a larger shape than it is stored in.

use std::convert::Infallible;

use h5q_core::Value;
use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, Slab, Span, Split};

use crate::file::Result;

/// The elements that were never stored are missing.
pub(crate) struct Padded<'a> {
    inner: Box<dyn Data + 'a>,
    shape: Vec<u64>,
}

impl<'a> Padded<'a> {
    /// No axis of `shape` may be shorter than the stored one.
    pub(crate) fn new(inner: Box<dyn Data + 'a>, shape: Vec<u64>) -> Self {
        Self { inner, shape }
    }

    /// One element of the right type, to stand where one is missing.
    fn placeholder(&self) -> Block {
        let untyped = || {
            Block::from_values(vec![if self.is_numeric() {
                f64::NAN.into()
            } else {
                Value::Null
            }])
        };
        self.inner.empty_block().blank(1).unwrap_or_else(untyped)
    }
}

impl Data for Padded<'_> {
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
        let part = stored_part(slab, self.inner.shape());
        if part == *slab {
            return self.inner.read_block(slab);
        }
        let mut elements = if part.element_count() == 0 {
            Block::default()
        } else {
            self.inner.read_block(&part)?
        };
        let padding = elements.len() as u32;
        elements.append(
            &elements.blank(1).unwrap_or_else(|| self.placeholder()),
            0..1,
        );
        let places = places(&part, slab);
        let mut padded = elements.take(&places);
        padded.set_missing(
            &places
                .iter()
                .map(|&place| place == padding)
                .collect::<Vec<_>>(),
        );
        Ok(padded)
    }

    fn empty_block(&self) -> Block {
        self.inner.empty_block()
    }

    fn split(&self, slab: &Slab) -> Split {
        let part = stored_part(slab, self.inner.shape());
        let mut axes = slab.spans().iter().zip(part.spans()).enumerate();
        match axes.find(|(_, (span, stored))| stored.count < span.count) {
            None => self.inner.split(slab),
            Some(_) if part.element_count() == 0 => Split::Constant,
            Some(_) if slab.element_count() <= self.block_length() => Split::Whole,
            Some((axis, (_, stored))) => Split::Cut {
                axis,
                count: stored.count,
            },
        }
    }

    fn will_read(&self, slab: &Slab) {
        self.inner.will_read(&stored_part(slab, self.inner.shape()));
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }
}

/// The part of a slab that does not stick out of the stored shape.
pub(super) fn stored_part(slab: &Slab, stored_shape: &[u64]) -> Slab {
    let clipped = |(span, length): (&Span, &u64)| Span {
        count: length
            .saturating_sub(span.start)
            .div_ceil(span.step)
            .min(span.count),
        ..*span
    };
    Slab::new(slab.spans().iter().zip(stored_shape).map(clipped).collect())
}

/// For each element of a slab, its number in the stored part. Those outside get the number after the last.
pub(super) fn places(part: &Slab, slab: &Slab) -> Vec<u32> {
    let mut places = vec![part.element_count() as u32; slab.element_count() as usize];
    let mut numbers = 0..;
    if part.element_count() > 0 {
        let Ok(()) = part.for_each_run_in::<Infallible>(slab, |run| {
            places[run.start as usize..run.end as usize]
                .iter_mut()
                .zip(&mut numbers)
                .for_each(|(place, number)| *place = number);
            Ok(())
        });
    }
    places
}
