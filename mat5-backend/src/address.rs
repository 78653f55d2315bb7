//! Where an object lies, packed into its number, so that no table of objects has to be built.

use h5q_core::backend::ObjectId;
use h5q_core::{Fault, FaultKind};

use crate::element::TAG_BYTES;

const PART_BITS: u32 = 15;
/// A variable has at most 2^32 bytes, and its elements start at multiples of 8.
const OFFSET_BITS: u32 = 29;

#[derive(Clone, Copy)]
pub(crate) struct Address {
    pub(crate) variable: usize,
    /// Where the matrix starts in its variable.
    pub(crate) offset: u64,
    /// One field of an array of structs, or one of the arrays of a sparse matrix.
    pub(crate) part: Option<usize>,
}

impl Address {
    pub(crate) fn of_variable(variable: usize) -> Self {
        Self {
            variable,
            offset: 0,
            part: None,
        }
    }

    /// `None` for the lowest numbers, which are left to the groups that no matrix stands for.
    pub(crate) fn of(id: ObjectId) -> Option<Self> {
        Some(Self {
            variable: ((id >> (OFFSET_BITS + PART_BITS)) as usize).checked_sub(1)?,
            offset: (id >> PART_BITS) % (1 << OFFSET_BITS) * TAG_BYTES,
            part: (id as usize % (1 << PART_BITS)).checked_sub(1),
        })
    }

    pub(crate) fn id(self) -> Result<ObjectId, Fault> {
        let (word, part) = (
            self.offset / TAG_BYTES,
            self.part.map_or(0, |part| part as u64 + 1),
        );
        if word >> OFFSET_BITS > 0 || part >> PART_BITS > 0 {
            let message = "a variable exceeds the limit of 4 GB, or an array of structs that of 32,767 fields";
            return Err(Fault::new(FaultKind::Limit, message));
        }
        Ok(((self.variable as u64 + 1) << OFFSET_BITS | word) << PART_BITS | part)
    }
}
