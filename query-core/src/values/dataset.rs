//! An open dataset, as a view shows it.

use std::sync::Arc;

use super::tasks::Unwritten;
use crate::array::{Elements, Slab};
use crate::backend::{Characters, Data};
use crate::block::{Block, Presentation};
use crate::{Fault, FaultKind, Subject, Value};

/// The most elements, at all depths, that are ever held as one [`Value`].
const MAX_WHOLE_ELEMENTS: u64 = 1 << 21;

type Adapter = dyn for<'a> Fn(Box<dyn Data + 'a>) -> Box<dyn Data + 'a> + Send + Sync;

/// How some values were opened, so that another thread can open the same.
#[derive(Clone)]
pub(crate) enum Opening {
    Stored,
    Interpreted,
    Adapted(Box<Self>, Arc<Adapter>),
}

impl Opening {
    /// Reports nothing: whoever opened the values first has done that.
    pub(crate) fn open<'a>(&self, subject: &Subject<'a>) -> Option<Values<'a>> {
        let values = subject.quietly(|| match self {
            Self::Stored => subject.stored_values(),
            Self::Interpreted => subject.values(),
            Self::Adapted(inner, adapt) => inner.open(subject).map(|values| Values {
                data: adapt(values.data),
                ..values
            }),
        });
        values.map(|values| Values {
            opening: self.clone(),
            ..values
        })
    }
}

/// A dataset's values as its format means them, unless the search is raw.
pub struct Values<'a> {
    pub(crate) data: Box<dyn Data + 'a>,
    /// Whether `data` is worked out from the stored array.
    pub(crate) is_decoded: bool,
    pub(crate) subject: Subject<'a>,
    pub(crate) opening: Opening,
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

    /// A block without elements that shows their type; an untyped one if only reading them tells.
    pub fn empty_block(&self) -> Block {
        self.data.empty_block()
    }

    /// The axes that a user's slice refers to, if the values are texts joined from characters.
    pub fn characters(&self) -> Option<Characters<'_>> {
        self.data.characters()
    }

    /// The texts in a slab of the [`characters`](Self::characters), in row-major order.
    ///
    /// # Errors
    ///
    /// Fails if the values are not joined from characters, or cannot be read.
    pub fn texts(&self, slab: &Slab) -> Result<Vec<String>, Fault> {
        self.data.read_texts(slab)
    }

    /// Whether masking or scaling applies, so that the values can differ from the stored ones.
    pub fn is_packed(&self) -> bool {
        self.is_decoded
    }

    /// The same dataset through a wrapper, such as a slice. A [`scan`](Self::scan) calls `adapt` on each of its threads.
    ///
    /// # Errors
    ///
    /// Fails if the dataset cannot be opened again.
    pub fn adapted(
        &self,
        adapt: impl for<'d> Fn(Box<dyn Data + 'd>) -> Box<dyn Data + 'd> + Send + Sync + 'static,
    ) -> Result<Self, Fault> {
        let opening = Opening::Adapted(Box::new(self.opening.clone()), Arc::new(adapt));
        opening
            .open(&self.subject)
            .ok_or_else(|| Fault::new(FaultKind::Io, "the dataset changed while it was read"))
    }

    /// As [`batches`](Self::batches), in the untyped form.
    pub fn blocks(&self, slab: &Slab) -> impl Iterator<Item = Result<Elements, Fault>> {
        self.batches(slab, Unwritten::Expanded)
            .map(|batch| Ok(batch?.block.into()))
    }

    /// The stored bytes of a slab, as [`Data::read_bytes`] gives them.
    ///
    /// # Errors
    ///
    /// Fails if the elements have no plain byte form, or cannot be read.
    pub fn stored_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let bytes = self.stored().read_bytes(slab);
        self.report_warnings();
        bytes
    }

    pub(super) fn report_warnings(&self) {
        self.subject
            .object
            .take_warnings()
            .into_iter()
            .for_each(|warning| self.subject.report(warning));
    }

    pub(crate) fn presented(&self, block: Block) -> Block {
        match block.presentation() {
            Presentation::Float => block.presented_as(self.subject.session.float_presentation()),
            _ => block,
        }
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
    pub(crate) fn at(
        &self,
        steps: &[String],
        mut limit: WeightLimit,
    ) -> Result<Option<Value<'static>>, Fault> {
        let Some((slab, steps)) = self.narrow(steps) else {
            return Ok(None);
        };
        let shape = slab.shape();
        check_whole(&shape)?;
        let mut elements = Vec::new();
        let mut steps_left = steps;
        for batch in self.batches(&slab, Unwritten::Expanded) {
            let mut block = batch?.block;
            // Taking the member first spares the memory of the others.
            if let Some(member) = block.member(steps).filter(|_| !steps.is_empty()) {
                block = member.into_owned();
                steps_left = &[];
            }
            limit.charge(block.weight(0..block.len()))?;
            elements.extend(block.into_values());
        }
        let whole = Value::nested(&shape, &mut elements.into_iter());
        Ok(if steps_left.is_empty() {
            Some(whole)
        } else {
            whole.descend(steps_left)
        })
    }
}

/// How many more values may be built. One element can be a matrix, so the shape alone bounds nothing.
pub(crate) struct WeightLimit(pub(crate) u64);

impl Default for WeightLimit {
    /// Room for a few members or a long text in each of the most elements.
    fn default() -> Self {
        Self(4 * MAX_WHOLE_ELEMENTS)
    }
}

impl WeightLimit {
    pub(crate) fn charge(&mut self, weight: u64) -> Result<(), Fault> {
        self.0 = self.0.checked_sub(weight).ok_or_else(|| {
            let limit = Self::default().0;
            let message = format!("what its elements hold exceeds the limit of {limit} values for taking it as one; `h5q get` streams it");
            Fault::new(FaultKind::Limit, message)
        })?;
        Ok(())
    }
}

impl Block {
    /// The elements as values.
    ///
    /// # Errors
    ///
    /// Fails if they would take more than a few hundred megabytes in that form.
    pub fn into_bounded_values(self) -> Result<Vec<Value<'static>>, Fault> {
        WeightLimit::default().charge(self.weight(0..self.len()))?;
        Ok(self.into_values().collect())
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
