//! What the indices of an axis stand for. The conventions find the coordinate, and this reads it.

use super::dataset::Values;
use crate::array::{Elements, Slab, Span};
use crate::backend::Data;
use crate::block::Block;
use crate::{Fault, FaultKind, Subject};

/// The coordinate of one axis of a dataset.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coordinate {
    /// What to call it.
    pub name: String,
    /// The path of the dataset that holds it, and its units.
    pub path: String,
    /// How that dataset gives the coordinate of an index.
    pub spacing: Spacing,
    /// The length of the axis.
    pub length: u64,
}

/// How a dataset gives the coordinate of each index on an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Spacing {
    /// It lists them.
    Listed,
    /// It lists the edges of a histogram's bins, and the coordinates are their middles.
    Edges,
    /// It holds only the first, and there are this many indices to each unit, as in a recording at a fixed rate.
    Rate(f64),
}

/// A dataset that labels the elements of another along any of its axes, such as the latitudes of a curvilinear grid.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AuxiliaryCoordinate {
    /// The path of the dataset that holds it.
    pub path: String,
    /// For each of that dataset's axes, the labelled dataset's axis that it runs along. A scalar has none.
    pub axes: Vec<usize>,
}

impl AuxiliaryCoordinate {
    /// An auxiliary coordinate from its fields.
    pub fn new(path: &str, axes: Vec<usize>) -> Self {
        Self {
            path: path.to_owned(),
            axes,
        }
    }
}

impl Coordinate {
    /// A coordinate from its fields.
    pub fn new(name: &str, path: &str, spacing: Spacing, length: u64) -> Self {
        Self {
            name: name.to_owned(),
            path: path.to_owned(),
            spacing,
            length,
        }
    }

    /// The coordinate of each index, given the dataset at [`path`](Self::path).
    ///
    /// # Errors
    ///
    /// Fails if that dataset has no values.
    pub fn values<'a>(&self, holder: &Subject<'a>) -> Result<Values<'a>, Fault> {
        let unreadable = || {
            Fault::new(
                FaultKind::Damaged,
                format_args!("the coordinate {} cannot be read", self.name),
            )
        };
        let values = holder.values().ok_or_else(unreadable)?;
        let coordinate = self.clone();
        match self.spacing {
            Spacing::Listed => Ok(values),
            _ => values.adapted(move |holder| coordinate.apply_to(holder)),
        }
    }

    pub(crate) fn apply_to<'a>(&self, holder: Box<dyn Data + 'a>) -> Box<dyn Data + 'a> {
        match self.spacing {
            Spacing::Listed => holder,
            spacing => Box::new(Computed {
                inner: holder,
                spacing,
                shape: [self.length],
            }),
        }
    }
}

impl Subject<'_> {
    /// The coordinate of one axis of this dataset, which has this length, as the file's format defines it.
    pub fn coordinate(&self, axis: usize, length: u64) -> Option<Coordinate> {
        self.interpreter()?.coordinate(self, axis, length)
    }

    /// The coordinates that this dataset, whose values have this shape, has besides those of its axes.
    ///
    /// These are its further dimension scales, CF's `coordinates` and the further axes of an NXdata group.
    pub fn auxiliary_coordinates(&self, shape: &[u64]) -> Vec<AuxiliaryCoordinate> {
        self.interpreter()
            .map(|interpreter| interpreter.auxiliary_coordinates(self, shape))
            .unwrap_or_default()
    }
}

struct Computed<'a> {
    inner: Box<dyn Data + 'a>,
    spacing: Spacing,
    shape: [u64; 1],
}

impl Computed<'_> {
    fn floats(&self, slab: &Slab) -> Result<Vec<f64>, Fault> {
        let floats = self
            .inner
            .read_block(slab)?
            .into_f64()
            .filter(|floats| floats.len() as u64 == slab.element_count());
        floats.ok_or_else(|| Fault::new(FaultKind::Damaged, "the coordinate holds no numbers"))
    }
}

impl Data for Computed<'_> {
    fn shape(&self) -> &[u64] {
        &self.shape
    }

    fn is_numeric(&self) -> bool {
        true
    }

    fn read(&self, slab: &Slab) -> Result<Elements, Fault> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block, Fault> {
        let span = slab.spans()[0];
        let coordinates: Vec<f64> = if let Spacing::Rate(rate) = self.spacing {
            let first = self
                .floats(&Slab::whole(self.inner.shape()))?
                .first()
                .copied()
                .unwrap_or(f64::NAN);
            (0..span.count)
                .map(|position| first + (span.start + position * span.step) as f64 / rate)
                .collect()
        } else {
            let upper = self.floats(&Slab::new(vec![Span {
                start: span.start + 1,
                ..span
            }]))?;
            self.floats(slab)?
                .into_iter()
                .zip(upper)
                .map(|(lower, upper)| lower.midpoint(upper))
                .collect()
        };
        Ok(coordinates.into())
    }

    fn empty_block(&self) -> Block {
        Vec::<f64>::new().into()
    }
}
