//! A dataset's array, from its row as far as that goes.

use std::cell::OnceCell;

use h5q_core::Fault;
use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab};

use crate::format::array::KeptArray;

type Opener<'a> = dyn Fn() -> Result<Box<dyn Data + 'a>, Fault> + 'a;

pub(super) struct IndexedData<'a> {
    pub(super) kept: KeptArray,
    pub(super) open_live: Box<Opener<'a>>,
    pub(super) live: OnceCell<Result<Box<dyn Data + 'a>, Fault>>,
}

impl IndexedData<'_> {
    fn live(&self) -> Result<&dyn Data, Fault> {
        let live = self.live.get_or_init(&self.open_live);
        live.as_deref().map_err(Fault::clone)
    }

    /// The place of each element of a slab among all elements, in row-major order.
    fn places(&self, slab: &Slab) -> Option<Vec<usize>> {
        let along = |places: Vec<usize>, (span, &length): (&h5q_core::data::Span, &u64)| {
            let indices = (0..span.count).map(|step| (span.start + step * span.step) as usize);
            places
                .iter()
                .flat_map(|place| {
                    indices
                        .clone()
                        .map(move |index| place * length as usize + index)
                })
                .collect()
        };
        let shape = &self.kept.shape;
        if slab.element_count() == 0 {
            return Some(Vec::new());
        }
        slab.lies_within(shape)
            .then(|| slab.spans().iter().zip(shape).fold(vec![0], along))
    }
}

impl Data for IndexedData<'_> {
    fn shape(&self) -> &[u64] {
        &self.kept.shape
    }

    fn is_numeric(&self) -> bool {
        self.kept.is_numeric
    }

    fn block_length(&self) -> u64 {
        self.kept.block_length
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        let kept = self
            .kept
            .elements
            .as_ref()
            .and_then(|elements| Some(elements.pick(self.places(slab)?)));
        kept.map_or_else(|| self.live()?.read(slab), Ok)
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<(), Fault> {
        match (&self.kept.blocks, &self.kept.elements) {
            (Some(blocks), _) => {
                _ = blocks
                    .iter()
                    .try_for_each(|(block, repeats)| visit(block.all(), *repeats))
            }
            (None, Some(elements)) => _ = visit(elements.all(), 1),
            (None, None) => self.live()?.scan(visit)?,
        }
        Ok(())
    }

    fn numpy_type(&self) -> Option<String> {
        self.kept.numpy_type.clone()
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let pick = |characters: &Vec<u8>| {
            self.places(slab)?
                .into_iter()
                .map(|place| characters.get(place).copied())
                .collect()
        };
        self.kept
            .characters
            .as_ref()
            .and_then(pick)
            .map_or_else(|| self.live()?.read_bytes(slab), Ok)
    }
}
