//! The slab of a virtual dataset that is being put together.

use h5q_core::Value;
use h5q_core::data::Slab;

use super::region::Run;
use crate::Result;
use crate::model::array::Array;
use crate::model::convert;
use crate::model::datatype::Datatype;

/// What elements are moved as: bytes, or decoded values where the bytes point into their own file.
pub(super) trait Cell: Clone {
    /// How many cells make one element.
    fn per_element(datatype: &Datatype) -> usize;

    /// A slab of a source, converted to the virtual dataset's type.
    fn read(source: &dyn Array, slab: &Slab, datatype: &Datatype) -> Result<Vec<Self>>;

    /// The fill value of a source, converted likewise, if it is known.
    fn fill(source: &dyn Array, datatype: &Datatype) -> Option<Vec<Self>>;
}

impl Cell for u8 {
    fn per_element(datatype: &Datatype) -> usize {
        datatype.size
    }

    fn read(source: &dyn Array, slab: &Slab, datatype: &Datatype) -> Result<Vec<u8>> {
        if source.datatype().is_indirect() {
            return Err(convert::impossible(source.datatype(), datatype));
        }
        convert::bytes(source.read_bytes(slab)?, source.datatype(), datatype)
    }

    fn fill(source: &dyn Array, datatype: &Datatype) -> Option<Vec<u8>> {
        convert::bytes(source.fill()?.to_vec(), source.datatype(), datatype).ok()
    }
}

impl Cell for Value<'static> {
    fn per_element(_: &Datatype) -> usize {
        1
    }

    fn read(source: &dyn Array, slab: &Slab, datatype: &Datatype) -> Result<Vec<Self>> {
        source
            .read(slab)?
            .into_values()
            .map(|value| convert::value(value, source.datatype(), datatype))
            .collect()
    }

    fn fill(_: &dyn Array, _: &Datatype) -> Option<Vec<Self>> {
        None
    }
}

/// Which elements of a slab a mapping has already given.
pub(super) struct Claims(Option<Vec<bool>>);

impl Claims {
    /// Nothing is kept track of unless mappings may overlap.
    pub(super) fn new(slab: &Slab, may_overlap: bool) -> Self {
        Self(may_overlap.then(|| vec![false; slab.element_count() as usize]))
    }

    /// Claims a run, and visits the parts of it that were still free.
    pub(super) fn claim(
        &mut self,
        run: Run,
        mut visit: impl FnMut(Run) -> Result<()>,
    ) -> Result<()> {
        let Some(claimed) = &mut self.0 else {
            return visit(run);
        };
        let mut skipped = 0;
        for stretch in claimed[run.offset as usize..][..run.length as usize]
            .chunk_by_mut(|left, right| left == right)
        {
            let length = stretch.len() as u64;
            if !stretch[0] {
                stretch.fill(true);
                visit(Run {
                    ordinal: run.ordinal + skipped,
                    offset: run.offset + skipped,
                    length,
                })?;
            }
            skipped += length;
        }
        Ok(())
    }
}
