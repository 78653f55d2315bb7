//! A dataset's values, read a block at a time.

use std::ops::ControlFlow;

use super::packing::Packing;
use crate::array::{Elements, Slab};
use crate::backend::{BlockVisitor, Characters, Data, Object};
use crate::session::Session;
use crate::{Fault, FaultKind, Value};

/// The most elements that are ever held as one [`Value`].
const MAX_WHOLE_ELEMENTS: u64 = 1 << 21;

/// A dataset's values as its format means them, unless the search is raw.
pub struct Values<'a> {
    pub(crate) data: Box<dyn Data + 'a>,
    /// Present only for a file without an interpreter.
    pub(crate) packing: Option<Packing>,
    /// Whether an interpreter has worked `data` out from the stored array.
    pub(crate) is_decoded: bool,
    pub(crate) session: &'a Session<'a>,
    /// The dataset and its path, for the warnings that reading raises.
    pub(crate) object: &'a dyn Object,
    pub(crate) path: &'a str,
}

impl Values<'_> {
    /// The length of each axis; none for a scalar.
    pub fn shape(&self) -> &[u64] {
        self.data.shape()
    }

    /// The array as stored.
    pub fn stored(&self) -> &dyn Data {
        self.data.stored().unwrap_or(&*self.data)
    }

    /// Whether the values are numbers, or lists of numbers.
    pub fn is_numeric(&self) -> bool {
        self.data.is_numeric()
    }

    /// How many elements to read at once to stay in modest memory.
    pub fn block_length(&self) -> u64 {
        self.data.block_length()
    }

    /// The axes that a user's slice refers to, if the values are texts joined from characters.
    pub fn characters(&self) -> Option<Characters<'_>> {
        self.data.characters()
    }

    /// The texts in a slab of the [`characters`](Self::characters), in row-major order.
    pub fn texts(&self, slab: &Slab) -> Result<Vec<String>, Fault> {
        self.data.read_texts(slab)
    }

    /// Whether masking or scaling applies, so that the values can differ from the stored ones.
    pub fn is_packed(&self) -> bool {
        self.packing.is_some() || self.is_decoded
    }

    /// The elements of a slab in row-major order, a block of bounded size at a time.
    pub fn blocks(&self, slab: &Slab) -> impl Iterator<Item = Result<Elements, Fault>> {
        slab.blocks(self.data.block_length()).map(|block| {
            self.session.check_running()?;
            let elements = self.data.read(&block);
            self.report_warnings();
            Ok(self.unpack(elements?))
        })
    }

    /// The stored bytes of a slab, as [`Data::read_bytes`] gives them.
    pub fn stored_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let bytes = self.stored().read_bytes(slab);
        self.report_warnings();
        bytes
    }

    fn report_warnings(&self) {
        for warning in self.object.take_warnings() {
            self.session.report(Some(self.path), warning);
        }
    }

    fn unpack(&self, elements: Elements) -> Elements {
        match &self.packing {
            Some(packing) => packing.apply(elements),
            None => elements,
        }
    }

    /// Visits the elements of a slab in any order, with unwritten stretches as one repeated element.
    pub(crate) fn scan(&self, slab: &Slab, visit: &mut BlockVisitor<'_>) -> Result<(), Fault> {
        if slab.element_count() < Slab::whole(self.shape()).element_count() {
            for block in self.blocks(slab) {
                if visit(block?, 1).is_break() {
                    break;
                }
            }
            return Ok(());
        }
        let scanned = self.data.scan(
            &mut |elements, repeats| match self.session.check_running() {
                Ok(()) => visit(self.unpack(elements), repeats),
                Err(_) => ControlFlow::Break(()),
            },
        );
        self.report_warnings();
        scanned.and_then(|()| self.session.check_running())
    }

    /// The slab that the leading indices of a dotted key pick, and the steps left for its elements.
    pub(crate) fn narrow<'s>(&self, steps: &'s [String]) -> Option<(Slab, &'s [String])> {
        let indices: Vec<u64> = steps
            .iter()
            .take(self.shape().len())
            .map_while(|step| step.parse().ok())
            .collect();
        Some((
            Slab::whole(self.shape()).indexed(&indices)?,
            &steps[indices.len()..],
        ))
    }

    /// The dataset, or the part that a dotted key picks, as one value.
    pub(crate) fn at(&self, steps: &[String]) -> Result<Option<Value<'static>>, Fault> {
        let Some((slab, steps)) = self.narrow(steps) else {
            return Ok(None);
        };
        let whole = self.materialise(&slab)?;
        Ok(if steps.is_empty() {
            Some(whole)
        } else {
            whole.descend(steps)
        })
    }

    fn materialise(&self, slab: &Slab) -> Result<Value<'static>, Fault> {
        let shape = slab.shape();
        check_whole(&shape)?;
        let mut elements = Vec::new();
        for block in self.blocks(slab) {
            elements.extend(block?.into_values());
        }
        Ok(Value::nested(&shape, &mut elements.into_iter()))
    }
}

/// Fails if an array of this shape is too large to be held as one value.
pub(crate) fn check_whole(shape: &[u64]) -> Result<(), Fault> {
    // The empty lists of a shape such as (10^9, 0) take room too.
    let count = shape
        .iter()
        .take_while(|&&length| length > 0)
        .fold(1, |count: u64, &length| count.saturating_mul(length));
    if count <= MAX_WHOLE_ELEMENTS {
        return Ok(());
    }
    let message = format!(
        "{count} elements exceed the limit of {MAX_WHOLE_ELEMENTS} for taking a dataset as one value"
    );
    Err(Fault::new(FaultKind::Limit, message))
}
