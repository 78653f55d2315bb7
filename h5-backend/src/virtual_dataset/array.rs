//! The elements of a virtual dataset.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use h5q_core::backend::BlockVisitor;
use h5q_core::data::{Elements, Slab, Span};
use h5q_core::{Fault, FaultKind, Value};

use super::canvas::{Cell, Claims};
use super::mapping::{Mapping, SourceName, Sources};
use super::overlap::are_disjoint;
use super::region::Region;
use super::selection::Block;
use super::transfer::Transfer;
use crate::model::array::{Array, repeated, scan_in_order};
use crate::model::dataset::Dataspace;
use crate::model::datatype::Datatype;
use crate::model::decode::{Decoder, Indirect, Nowhere};
use crate::model::limits::{self, MAX_DECODED_BYTES};
use crate::{Result, unsupported};

pub(crate) struct VirtualArray {
    datatype: Datatype,
    dataspace: Dataspace,
    fill: Vec<u8>,
    fill_value: Value<'static>,
    /// The mappings that have any elements, in stored order.
    pieces: Vec<Piece>,
    may_overlap: bool,
    sources: Box<dyn Sources>,
    /// The sources that are open, the latest last.
    open: RefCell<Vec<(SourceName, Rc<dyn Array>)>>,
}

/// A mapping, with its part of the virtual dataset worked out.
struct Piece {
    mapping: Mapping,
    region: Region,
    bounds: Block,
}

impl Piece {
    fn may_touch(&self, slab: &Slab) -> bool {
        let last = |span: &Span| span.start + (span.count - 1) * span.step;
        self.bounds
            .iter()
            .zip(slab.spans())
            .all(|(range, span)| range.start <= last(span) && span.start < range.end)
    }

    fn lies_within(&self, shape: &[u64]) -> bool {
        self.bounds
            .iter()
            .zip(shape)
            .all(|(range, &length)| range.end <= length)
    }
}

impl VirtualArray {
    /// The mappings must have been [resolved](super::resolve). `holder` is the file that `fill` may point into.
    pub(crate) fn new(
        datatype: Datatype,
        dataspace: Dataspace,
        fill: Vec<u8>,
        holder: &impl Indirect,
        mappings: Vec<Mapping>,
        sources: Box<dyn Sources>,
    ) -> Result<Self> {
        let mut pieces = Vec::new();
        for mapping in mappings {
            let region = Region::new(&mapping.target, &dataspace.lengths)?;
            if region.count() > 0 {
                pieces.push(Piece {
                    bounds: region.bounds(),
                    mapping,
                    region,
                });
            }
        }
        Ok(Self {
            may_overlap: !are_disjoint(pieces.iter().map(|piece| (&piece.region, &piece.bounds))),
            fill_value: Decoder::new(holder).element(&datatype, &fill)?.into_owned(),
            datatype,
            dataspace,
            fill,
            pieces,
            sources,
            open: RefCell::default(),
        })
    }

    /// Opens a source unless it is open, and closes the others but for the latest `most_open` in all.
    fn source(&self, name: &SourceName, most_open: usize) -> Result<Rc<dyn Array>> {
        let mut open = self.open.borrow_mut();
        let known = open
            .iter()
            .position(|(other, _)| other == name)
            .map(|place| open.remove(place).1);
        let surplus = (open.len() + 1).saturating_sub(most_open);
        open.drain(..surplus);
        let source = known.map_or_else(|| self.sources.array(name).map(Rc::from), Ok)?;
        open.push((name.clone(), Rc::clone(&source)));
        Ok(source)
    }

    /// Writes the mapped elements of a slab over the fill values in `cells`.
    fn assemble<C: Cell>(&self, slab: &Slab, mut cells: Vec<C>) -> Result<Vec<C>> {
        let mut claims = Claims::new(slab, self.may_overlap);
        // A later mapping wins. Going backwards, a source that is wholly covered is never opened.
        for piece in self
            .pieces
            .iter()
            .rev()
            .filter(|piece| piece.may_touch(slab))
        {
            let copied = self.copy_piece(piece, slab, &mut claims, &mut cells);
            copied.map_err(|fault| piece.mapping.name.blame(fault))?;
        }
        Ok(cells)
    }

    fn copy_piece<C: Cell>(
        &self,
        piece: &Piece,
        slab: &Slab,
        claims: &mut Claims,
        cells: &mut [C],
    ) -> Result<()> {
        let Mapping {
            name,
            source: selection,
            ..
        } = &piece.mapping;
        let start = || {
            Transfer::new(
                self.source(name, self.sources.max_open())?,
                selection,
                &self.datatype,
            )
        };
        let mut transfer = None;
        piece.region.runs_in(slab, &mut |run| {
            claims.claim(run, |free| match &mut transfer {
                None => transfer.insert(start()?).add(free, cells),
                Some(transfer) => transfer.add(free, cells),
            })
        })?;
        let has_overrun = transfer.map_or(Ok(false), |transfer| transfer.finish(cells))?;
        if has_overrun {
            let message = "it is smaller than its mapping, so the rest reads as its fill value";
            self.sources
                .warn(name.blame(Fault::new(FaultKind::Warning, message)));
        }
        Ok(())
    }

    /// Visits the elements of one mapping. `slab` is its part of the virtual dataset.
    fn scan_piece(
        &self,
        piece: &Piece,
        slab: &Slab,
        visit: &mut BlockVisitor<'_>,
    ) -> Result<ControlFlow<()>> {
        let Mapping {
            name,
            source: selection,
            ..
        } = &piece.mapping;
        let source = self.source(name, 1).map_err(|fault| name.blame(fault))?;
        let shape = &source.dataspace().lengths;
        let selected = Region::new(selection, shape)
            .ok()
            .and_then(|region| region.as_slab());
        let is_whole_source = selected == Some(Slab::whole(shape))
            && source.dataspace().element_count()? == piece.region.count();
        if is_whole_source && *source.datatype() == self.datatype {
            return source.scan(visit).map_err(|fault| name.blame(fault));
        }
        for block in slab.blocks(self.block_length()) {
            if visit(self.read(&block)?, 1).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Each mapping's part of the dataset, if all of them are slabs that share no element.
    fn separate_slabs(&self) -> Option<Vec<Slab>> {
        let is_separate =
            |piece: &Piece| !self.may_overlap && piece.lies_within(&self.dataspace.lengths);
        self.pieces
            .iter()
            .map(|piece| piece.region.as_slab().filter(|_| is_separate(piece)))
            .collect()
    }

    fn fill_element(&self) -> Result<Elements> {
        match self.datatype.is_indirect() {
            true => Ok(Elements::Other(vec![self.fill_value.clone()])),
            false => self.datatype.elements(&self.fill, &Nowhere),
        }
    }
}

impl Array for VirtualArray {
    fn datatype(&self) -> &Datatype {
        &self.datatype
    }

    fn dataspace(&self) -> &Dataspace {
        &self.dataspace
    }

    fn fill(&self) -> Option<&[u8]> {
        Some(&self.fill)
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        if self.datatype.is_indirect() {
            return Err(unsupported("the values have no plain byte form"));
        }
        self.assemble(slab, repeated(&self.fill, slab.element_count())?)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        if !self.datatype.is_indirect() {
            return self.datatype.elements(&self.read_bytes(slab)?, &Nowhere);
        }
        let bytes = slab
            .element_count()
            .saturating_mul(size_of::<Value<'_>>() as u64);
        limits::check("the slab", bytes, MAX_DECODED_BYTES)?;
        self.assemble(
            slab,
            vec![self.fill_value.clone(); slab.element_count() as usize],
        )
        .map(Elements::Other)
    }

    /// Source by source where that is possible, so that one is open at a time and each is read once.
    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<ControlFlow<()>> {
        let Some(slabs) = self.separate_slabs() else {
            return scan_in_order(self, visit);
        };
        for (piece, slab) in self.pieces.iter().zip(&slabs) {
            if self.scan_piece(piece, slab, visit)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        let mapped: u64 = slabs.iter().map(Slab::element_count).sum();
        Ok(match self.dataspace.element_count()? - mapped {
            0 => ControlFlow::Continue(()),
            unmapped => visit(self.fill_element()?, unmapped),
        })
    }
}
