//! An array of characters, as the texts that run along one of its axes.

use h5q_core::backend::{Characters, Data};
use h5q_core::data::{Elements, Slab, Span};
use h5q_core::{Fault, FaultKind, Value};

use super::padded::read_padded;
use crate::file::Result;

/// The most characters that are read at once, and so the most in one text.
const MAX_CHARACTERS: u64 = 1 << 26;

/// How many characters one block of texts should have.
const BLOCK_CHARACTERS: u64 = 1 << 20;

pub(crate) struct Texts<'a> {
    inner: Box<dyn Data + 'a>,
    /// The shape of the characters, which is padded with NULs if it is larger than the stored one.
    character_shape: Vec<u64>,
    /// The axis along which each text runs.
    axis: usize,
    shape: Vec<u64>,
    /// Makes one text of its characters' codes, none of which is NUL.
    join: fn(&[u32]) -> String,
}

impl<'a> Texts<'a> {
    /// `inner` holds numbers that are characters' codes, or texts of one byte.
    pub(crate) fn new(
        inner: Box<dyn Data + 'a>,
        character_shape: Vec<u64>,
        axis: usize,
        join: fn(&[u32]) -> String,
    ) -> Self {
        let mut shape = character_shape.clone();
        shape.remove(axis);
        Self {
            inner,
            character_shape,
            axis,
            shape,
            join,
        }
    }

    /// The same, but one text is a scalar rather than a list of one.
    pub(crate) fn without_list_of_one(mut self) -> Self {
        if self.shape.iter().all(|&length| length == 1) {
            self.shape.clear();
        }
        self
    }

    fn codes(&self, slab: &Slab) -> Result<Vec<u32>> {
        if !self.inner.is_numeric() {
            return Ok(self
                .inner
                .read_bytes(slab)?
                .into_iter()
                .map(u32::from)
                .collect());
        }
        Ok(self
            .inner
            .read(slab)?
            .into_values()
            .map(|code| code.as_int().unwrap_or(0) as u32)
            .collect())
    }
}

impl Data for Texts<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        false
    }

    fn block_length(&self) -> u64 {
        (BLOCK_CHARACTERS / self.character_shape[self.axis].max(16)).max(1)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        let whole = Slab::whole(&self.character_shape);
        let mut spans = slab.spans().to_vec();
        // A scalar has lost its axes of length one too.
        if spans.is_empty() {
            spans = whole.spans().to_vec();
        } else {
            spans.insert(self.axis, whole.spans()[self.axis]);
        }
        Ok(Elements::Other(
            self.read_texts(&Slab::new(spans))?
                .into_iter()
                .map(Value::from)
                .collect(),
        ))
    }

    fn stored(&self) -> Option<&dyn Data> {
        self.inner.stored().or(Some(&*self.inner))
    }

    fn characters(&self) -> Option<Characters<'_>> {
        Some(Characters {
            shape: &self.character_shape,
            axis: self.axis,
        })
    }

    fn read_texts(&self, slab: &Slab) -> Result<Vec<String>> {
        if slab.element_count() > MAX_CHARACTERS {
            return Err(Fault::new(
                FaultKind::Limit,
                format_args!("a text is longer than the limit of {MAX_CHARACTERS} characters"),
            ));
        }
        let codes = read_padded(slab, self.inner.shape(), 0, |part| self.codes(part))?;
        let count = |spans: &[Span]| {
            spans
                .iter()
                .map(|span| span.count as usize)
                .product::<usize>()
        };
        let length = slab.spans()[self.axis].count as usize;
        // The characters of one text lie this far apart, with those of its neighbours in between.
        let distance = count(&slab.spans()[self.axis + 1..]);
        let text = |number: usize| {
            let first = number / distance * distance * length + number % distance;
            let own = (0..length).map(|index| codes[first + index * distance]);
            (self.join)(&own.take_while(|&code| code != 0).collect::<Vec<_>>())
        };
        Ok((0..count(&slab.spans()[..self.axis]) * distance)
            .map(text)
            .collect())
    }
}
