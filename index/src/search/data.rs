//! A dataset's array from the index, with a fallback for what the index lacks.

use std::cell::OnceCell;

use h5q_core::Fault;
use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, Slab, Span, Split};

use crate::format::array::KeptArray;

type Opener<'a> = dyn Fn() -> Result<Box<dyn Data + 'a>, Fault> + 'a;

pub(super) struct IndexedData<'a> {
    kept: KeptArray,
    /// All elements of `kept`.
    block: OnceCell<Result<Block, Fault>>,
    /// Opens the array in the `values` table or in the file. In a snapshot, the second is an error.
    open_fallback: Box<Opener<'a>>,
    fallback: OnceCell<Result<Box<dyn Data + 'a>, Fault>>,
}

impl<'a> IndexedData<'a> {
    pub(super) fn new(
        kept: KeptArray,
        open_fallback: impl Fn() -> Result<Box<dyn Data + 'a>, Fault> + 'a,
    ) -> Self {
        Self {
            kept,
            block: OnceCell::new(),
            open_fallback: Box::new(open_fallback),
            fallback: OnceCell::new(),
        }
    }

    fn fallback(&self) -> Result<&dyn Data, Fault> {
        let opened = self.fallback.get_or_init(&self.open_fallback);
        opened.as_deref().map_err(Fault::clone)
    }

    /// The array that has better elements than `kept`, if there is one and it opens.
    fn better(&self) -> Option<&dyn Data> {
        let is_exact = self.kept.has_elements() && self.kept.has_exact_values();
        (!is_exact).then(|| self.fallback().ok())?
    }

    /// The row-major index of each element of a slab; `None` if the slab sticks out of the shape.
    fn indices(&self, slab: &Slab) -> Option<Vec<u32>> {
        let along = |outer: Vec<u32>, (span, &length): (&Span, &u64)| {
            let steps = (0..span.count).map(|step| span.start + step * span.step);
            let inner = |&outer: &u32| {
                steps
                    .clone()
                    .map(move |step| (u64::from(outer) * length + step) as u32)
            };
            outer.iter().flat_map(inner).collect()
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
        self.better()
            .map_or(self.kept.block_length, Data::block_length)
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let is_held = self.kept.has_elements() && self.better().is_none();
        let Some(indices) = is_held.then(|| self.indices(slab)).flatten() else {
            return self.fallback()?.read_block(slab);
        };
        let all = self.block.get_or_init(|| self.kept.block());
        Ok(all.as_ref().map_err(Fault::clone)?.take(&indices))
    }

    fn empty_block(&self) -> Block {
        let of_elements = || Some(self.kept.block().ok()?.take(&[]));
        (self.kept.empty_block())
            .or_else(|| self.better().map(Data::empty_block))
            .or_else(of_elements)
            .unwrap_or_default()
    }

    fn split(&self, slab: &Slab) -> Split {
        match self.better() {
            Some(better) => better.split(slab),
            None if self.kept.has_elements() => self.kept.split(slab),
            // One read gives the error, however large the array is.
            None => Split::Constant,
        }
    }

    fn will_read(&self, slab: &Slab) {
        if let Some(better) = self.better() {
            better.will_read(slab);
        }
    }

    fn numpy_type(&self) -> Option<String> {
        self.kept.numpy_type.clone()
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>, Fault> {
        let Some((bytes, indices)) = self
            .kept
            .bytes
            .as_ref()
            .and_then(|bytes| Some((bytes, self.indices(slab)?)))
        else {
            return self.fallback()?.read_bytes(slab);
        };
        let size = bytes.len() / Slab::whole(self.shape()).element_count().max(1) as usize;
        let elements = indices
            .iter()
            .map(|&index| &bytes[index as usize * size..][..size]);
        Ok(elements.flatten().copied().collect())
    }
}
