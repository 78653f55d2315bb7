//! An array of characters, as the texts that run along one of its axes.

use h5q_core::backend::{Characters, Data};
use h5q_core::data::{self, Block, Elements, Slab, Span, Split};
use h5q_core::{Fault, FaultKind};

use super::padded::{places, stored_part};
use crate::file::Result;

/// The most characters that are read at once, and so the most in one text.
const MAX_CHARACTERS: u64 = 1 << 26;

/// How many characters one block of texts should have.
const BLOCK_CHARACTERS: u64 = 1 << 20;

/// Joins bytes, which are UTF-8 or else Windows-1252.
pub(crate) fn text_of_bytes(codes: &[u32]) -> String {
    let bytes: Vec<u8> = codes.iter().map(|&code| code as u8).collect();
    h5q_core::text::decode(&bytes).into_owned()
}

pub(crate) struct Texts<'a> {
    inner: Box<dyn Data + 'a>,
    /// The shape of the array of characters. Where it is larger than the stored shape, the characters beyond that are NUL.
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

    /// The code of each character in a slab, with NUL beyond the stored shape.
    fn codes(&self, slab: &Slab) -> Result<Vec<u32>> {
        let part = stored_part(slab, self.inner.shape());
        let codes: Vec<u32> = if part.element_count() == 0 {
            Vec::new()
        } else if self.inner.is_numeric() {
            let numbers = self.inner.read_block(&part)?.into_f64().unwrap_or_default();
            numbers.into_iter().map(|code| code as i64 as u32).collect()
        } else {
            self.inner
                .read_bytes(&part)?
                .into_iter()
                .map(u32::from)
                .collect()
        };
        if part == *slab && codes.len() as u64 == slab.element_count() {
            return Ok(codes);
        }
        Ok(places(&part, slab)
            .into_iter()
            .map(|place| codes.get(place as usize).copied().unwrap_or(0))
            .collect())
    }

    /// The characters of the texts in a slab.
    fn characters_of(&self, slab: &Slab) -> Slab {
        let whole = Slab::whole(&self.character_shape);
        // A single text is shown as a scalar, so its slab has no axes, and it takes all the characters.
        if slab.spans().is_empty() {
            return whole;
        }
        let mut spans = slab.spans().to_vec();
        spans.insert(self.axis, whole.spans()[self.axis]);
        Slab::new(spans)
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
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block> {
        Ok(self
            .read_texts(&self.characters_of(slab))?
            .into_iter()
            .collect::<data::Texts>()
            .into())
    }

    fn empty_block(&self) -> Block {
        data::Texts::default().into()
    }

    fn split(&self, slab: &Slab) -> Split {
        let characters = self.characters_of(slab);
        let stored = stored_part(&characters, self.inner.shape());
        if stored.element_count() == 0
            || stored == characters && self.inner.split(&stored) == Split::Constant
        {
            return Split::Constant;
        }
        slab.split_at_chunks(|_| 1, self.block_length())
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

    /// Unlike in `read_block`, the slab counts characters.
    fn read_texts(&self, slab: &Slab) -> Result<Vec<String>> {
        if slab.element_count() > MAX_CHARACTERS {
            return Err(Fault::new(
                FaultKind::Limit,
                format_args!("a text is longer than the limit of {MAX_CHARACTERS} characters"),
            ));
        }
        let codes = self.codes(slab)?;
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
