//! Dataset values: parts of an array, their elements, and conditions and statistics over them.

mod elements;
mod matching;
mod packing;
mod slab;
mod statistics;

use std::ops::ControlFlow;

pub use elements::Elements;
pub(crate) use matching::holds;
use packing::Packing;
pub use slab::{Slab, Span};
pub(crate) use statistics::Statistics;

use crate::backend::{BlockVisitor, Data};
use crate::search::Session;
use crate::{Fault, FaultKind, Subject, Value};

/// The most elements that are ever held as one [`Value`].
const MAX_WHOLE_ELEMENTS: u64 = 1 << 21;

/// A dataset's values, with the CF conventions' masking and scaling applied unless the search is raw.
pub struct Values<'a> {
    data: Box<dyn Data + 'a>,
    packing: Option<Packing>,
    session: &'a Session<'a>,
}

impl<'a> Values<'a> {
    pub(crate) fn new(data: Box<dyn Data + 'a>, subject: &Subject<'a>) -> Self {
        let session = subject.session;
        let packing = (data.is_numeric() && !session.settings.raw).then(|| Packing::of(subject)).flatten();
        Self { data, packing, session }
    }

    /// The length of each axis; none for a scalar.
    pub fn shape(&self) -> &[u64] {
        self.data.shape()
    }

    /// The array as stored.
    pub fn stored(&self) -> &dyn Data {
        &*self.data
    }

    /// Whether masking or scaling applies, so that the values can differ from the stored ones.
    pub fn is_packed(&self) -> bool {
        self.packing.is_some()
    }

    /// The elements of a slab in row-major order, a block of bounded size at a time.
    pub fn blocks(&self, slab: &Slab) -> impl Iterator<Item = Result<Elements, Fault>> {
        slab.blocks(self.data.block_length()).map(|block| {
            self.session.check_running()?;
            Ok(self.unpack(self.data.read(&block)?))
        })
    }

    fn unpack(&self, elements: Elements) -> Elements {
        match &self.packing {
            Some(packing) => packing.apply(elements),
            None => elements,
        }
    }

    /// Visits the elements of a slab in any order, with unwritten stretches as one repeated element.
    fn scan(&self, slab: &Slab, visit: &mut BlockVisitor<'_>) -> Result<(), Fault> {
        if slab.element_count() < Slab::whole(self.shape()).element_count() {
            for block in self.blocks(slab) {
                if visit(block?, 1).is_break() {
                    break;
                }
            }
            return Ok(());
        }
        self.data.scan(&mut |elements, repeats| match self.session.check_running() {
            Ok(()) => visit(self.unpack(elements), repeats),
            Err(_) => ControlFlow::Break(()),
        })?;
        self.session.check_running()
    }

    /// The slab that the leading indices of a dotted key pick, and the steps left for its elements.
    fn narrow<'s>(&self, steps: &'s [String]) -> Option<(Slab, &'s [String])> {
        let indices: Vec<u64> =
            steps.iter().take(self.shape().len()).map_while(|step| step.parse().ok()).collect();
        Some((Slab::whole(self.shape()).indexed(&indices)?, &steps[indices.len()..]))
    }

    /// The dataset, or the part that a dotted key picks, as one value.
    pub(crate) fn at(&self, steps: &[String]) -> Result<Option<Value<'static>>, Fault> {
        let Some((slab, steps)) = self.narrow(steps) else { return Ok(None) };
        let whole = self.materialise(&slab)?;
        Ok(if steps.is_empty() { Some(whole) } else { whole.descend(steps) })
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

fn check_whole(shape: &[u64]) -> Result<(), Fault> {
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
