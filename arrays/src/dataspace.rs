//! The shape of an array or an attribute.

use h5q_core::data::Slab;
use h5q_core::{Fault, FaultKind};
use smallvec::SmallVec;

use crate::datatype::Datatype;
use crate::{Result, damaged};

/// One length or index for each axis.
pub type Shape = SmallVec<[u64; 4]>;

/// The maximum length of an axis that has none.
pub const UNLIMITED: u64 = u64::MAX;

/// The axes of an array.
#[derive(Clone, Debug, Default)]
pub struct Dataspace {
    /// A null dataspace has no elements and no shape; a scalar one has one element and no axes.
    pub is_null: bool,
    /// The length of each axis.
    pub lengths: Shape,
    /// The length that each axis may grow to.
    pub max_lengths: Shape,
}

impl Dataspace {
    /// The lengths, unless the dataspace is null.
    pub fn shape(&self) -> Option<&[u64]> {
        (!self.is_null).then_some(&self.lengths)
    }

    /// The number of elements.
    ///
    /// # Errors
    ///
    /// Fails if the axes overflow, even beside an empty one, so that any product of them is safe.
    pub fn element_count(&self) -> Result<u64> {
        let count = self
            .lengths
            .iter()
            .try_fold(1, |count: u64, &length| count.checked_mul(length.max(1)));
        let count = count.ok_or_else(|| damaged("the dataspace has more than 2^64 elements"))?;
        Ok(if self.is_null || self.lengths.contains(&0) {
            0
        } else {
            count
        })
    }

    /// The size of a slab, which must lie within this dataspace.
    ///
    /// # Errors
    ///
    /// Fails if the slab reaches outside.
    pub fn slab_bytes(&self, slab: &Slab, datatype: &Datatype) -> Result<u64> {
        if !slab.lies_within(&self.lengths) {
            return Err(Fault::new(
                FaultKind::NotFound,
                "the slab lies outside the dataset",
            ));
        }
        Ok(slab.element_count().saturating_mul(datatype.size as u64))
    }

    /// The size of all elements.
    ///
    /// # Errors
    ///
    /// As [`element_count`](Self::element_count).
    pub fn byte_count(&self, datatype: &Datatype) -> Result<u64> {
        Ok(self.element_count()?.saturating_mul(datatype.size as u64))
    }
}
