//! The order in which the array-like chunk indexes hold their entries.

use h5q_arrays::chunks::Grid;

use crate::model::dataset::{Dataspace, Shape, UNLIMITED};

/// The grid of chunks at a dataset's largest shape, for which an index sets entries aside.
pub(super) struct MaxGrid {
    max_counts: Shape,
    unlimited_axis: usize,
}

impl MaxGrid {
    pub(super) fn new(dataspace: &Dataspace, chunk: &[u64]) -> Self {
        Self {
            max_counts: Grid::new(&dataspace.max_lengths, chunk).counts().into(),
            unlimited_axis: dataspace
                .max_lengths
                .iter()
                .position(|&length| length == UNLIMITED)
                .unwrap_or(0),
        }
    }

    pub(super) fn capacity(&self) -> u64 {
        self.max_counts
            .iter()
            .fold(1, |all, &count| all.saturating_mul(count))
    }

    /// The position of an array's entry. An extensible array counts its unlimited axis slowest.
    pub(super) fn array_position(&self, mut index: u64, is_extensible: bool) -> Shape {
        let slowest = if is_extensible {
            self.unlimited_axis
        } else {
            0
        };
        let mut position = Shape::from_elem(0, self.max_counts.len());
        for axis in (0..self.max_counts.len())
            .rev()
            .filter(|&axis| axis != slowest)
        {
            position[axis] = index % self.max_counts[axis];
            index /= self.max_counts[axis];
        }
        position[slowest] = index;
        position
    }
}
