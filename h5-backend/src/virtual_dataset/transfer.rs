//! Moving elements from one source into a slab of the virtual dataset.
//!
//! The rows that are wanted are gathered while a modest box of the source holds them all, and that box is then
//! read at once. So any two selections can be paired, and regular ones cost hardly more than a plain read.

use std::rc::Rc;

use h5q_core::data::{Slab, Span};

use super::canvas::Cell;
use super::region::{Region, Run};
use super::selection::Selection;
use crate::model::array::Array;
use crate::model::dataset::Shape;
use crate::model::datatype::Datatype;
use crate::{Result, damaged};

/// The most rows that wait for one read.
const MAX_ROWS: usize = 1 << 16;

/// A box may hold this many elements that nobody wants, beyond three for each that is wanted.
const TOLERATED_WASTE: u64 = 1 << 14;

/// Elements that follow each other in the source's last axis, and in the slab.
struct Row {
    position: Shape,
    /// The first one's number in the slab.
    offset: u64,
    length: u64,
}

/// A box of the source, from its first index to one past its last on each axis.
#[derive(Clone)]
struct Bounds {
    starts: Shape,
    ends: Shape,
}

impl Bounds {
    fn of(row: &Row) -> Self {
        let mut ends: Shape = row.position.iter().map(|index| index + 1).collect();
        if let Some(last) = ends.last_mut() {
            *last += row.length - 1;
        }
        Self {
            starts: row.position.clone(),
            ends,
        }
    }

    fn joined(mut self, other: &Self) -> Self {
        self.starts
            .iter_mut()
            .zip(&other.starts)
            .for_each(|(own, other)| *own = *other.min(own));
        self.ends
            .iter_mut()
            .zip(&other.ends)
            .for_each(|(own, other)| *own = *other.max(own));
        self
    }

    fn spans(&self) -> impl Iterator<Item = Span> {
        self.starts
            .iter()
            .zip(&self.ends)
            .map(|(&start, end)| Span {
                start,
                count: end - start,
                step: 1,
            })
    }

    fn volume(&self) -> u64 {
        self.spans()
            .fold(1, |volume, span| volume.saturating_mul(span.count))
    }
}

pub(super) struct Transfer<'a> {
    source: Rc<dyn Array>,
    region: Region,
    datatype: &'a Datatype,
    max_volume: u64,
    rows: Vec<Row>,
    /// The box around `rows`, and how many elements they have.
    bounds: Option<Bounds>,
    wanted: u64,
    /// Whether an element was wanted that lies beyond the source's end.
    has_overrun: bool,
}

impl<'a> Transfer<'a> {
    pub(super) fn new(
        source: Rc<dyn Array>,
        selection: &Selection,
        datatype: &'a Datatype,
    ) -> Result<Self> {
        let has_elements = !source.dataspace().is_null;
        let region = if has_elements {
            Region::new(selection, &source.dataspace().lengths)?
        } else {
            Region::default()
        };
        let max_volume = 8 * source.block_length();
        Ok(Self {
            source,
            region,
            datatype,
            max_volume,
            rows: Vec::new(),
            bounds: None,
            wanted: 0,
            has_overrun: false,
        })
    }

    /// Moves a run of the mapping's elements into `slab`, now or by the time of [`finish`](Self::finish).
    pub(super) fn add<C: Cell>(&mut self, mut run: Run, slab: &mut [C]) -> Result<()> {
        if run.ordinal + run.length > self.region.count() {
            return Err(damaged(format_args!(
                "it has only {} elements, too few for its mapping",
                self.region.count()
            )));
        }
        while run.length > 0 {
            let (position, in_row) = self.region.locate(run.ordinal);
            let present = self.present_from(&position);
            let length = in_row
                .min(run.length)
                .min(if present > 0 { present } else { u64::MAX });
            let row = Row {
                position,
                offset: run.offset,
                length,
            };
            if present > 0 {
                self.queue(row, slab)?
            } else {
                self.fill_in(&row, slab)
            }
            run = Run {
                ordinal: run.ordinal + length,
                offset: run.offset + length,
                length: run.length - length,
            };
        }
        Ok(())
    }

    /// Moves what is left, and returns whether the source was smaller than its selection.
    pub(super) fn finish<C: Cell>(mut self, slab: &mut [C]) -> Result<bool> {
        self.flush(slab)?;
        Ok(self.has_overrun)
    }

    /// How many elements the source has from this position to the end of its row.
    fn present_from(&self, position: &[u64]) -> u64 {
        let left = position
            .iter()
            .zip(&self.source.dataspace().lengths)
            .map(|(index, length)| length.saturating_sub(*index));
        left.fold(1, |before, here| if before == 0 { 0 } else { here })
    }

    /// As in libhdf5, what a source does not have yet reads as that source's fill value.
    fn fill_in<C: Cell>(&mut self, row: &Row, slab: &mut [C]) {
        self.has_overrun = true;
        if let Some(fill) = C::fill(&*self.source, self.datatype) {
            let elements = slab
                .chunks_exact_mut(fill.len())
                .skip(row.offset as usize)
                .take(row.length as usize);
            elements.for_each(|element| element.clone_from_slice(&fill));
        }
    }

    fn queue<C: Cell>(&mut self, row: Row, slab: &mut [C]) -> Result<()> {
        let own = Bounds::of(&row);
        let is_modest = |joined: &Bounds| {
            let volume = joined.volume();
            volume <= self.max_volume && volume <= 4 * (self.wanted + row.length) + TOLERATED_WASTE
        };
        let joined = self
            .bounds
            .clone()
            .map(|bounds| bounds.joined(&own))
            .filter(is_modest);
        let joined = joined.filter(|_| self.rows.len() < MAX_ROWS);
        if joined.is_none() {
            self.flush(slab)?;
        }
        self.bounds = Some(joined.unwrap_or(own));
        self.wanted += row.length;
        self.rows.push(row);
        Ok(())
    }

    fn flush<C: Cell>(&mut self, slab: &mut [C]) -> Result<()> {
        let Some(bounds) = self.bounds.take() else {
            return Ok(());
        };
        let cells = C::read(
            &*self.source,
            &Slab::new(bounds.spans().collect()),
            self.datatype,
        )?;
        let width = C::per_element(self.datatype);
        for row in self.rows.drain(..) {
            let axes = bounds.spans().zip(&row.position);
            let first = axes.fold(0, |number, (span, index)| {
                number * span.count + index - span.start
            });
            let length = row.length as usize * width;
            slab[row.offset as usize * width..][..length]
                .clone_from_slice(&cells[first as usize * width..][..length]);
        }
        self.wanted = 0;
        Ok(())
    }
}
