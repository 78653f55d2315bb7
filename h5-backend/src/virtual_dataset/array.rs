//! The elements of a virtual dataset.

use std::cell::RefCell;

use std::rc::Rc;

use h5q_core::data::{self, Slab, Span, Split};
use h5q_core::{Fault, FaultKind, Value};

use super::canvas::{Cell, Claims};
use super::mapping::{Mapping, SourceName, Sources};
use super::overlap::are_disjoint;
use super::region::Region;
use super::selection::Block;
use super::transfer::Transfer;
use crate::model::array::{Array, fill_with};
use crate::model::blocks::BlockType;
use crate::model::dataset::Dataspace;
use crate::model::datatype::Datatype;
use crate::model::decode::{Decoder, Indirect, Nowhere};
use crate::model::limits::{self, MAX_DECODED_BYTES};
use crate::{Result, unsupported};

pub(crate) struct VirtualArray {
    datatype: Datatype,
    block_type: BlockType,
    dataspace: Dataspace,
    fill: Vec<u8>,
    fill_value: Value<'static>,
    /// The mappings that have any elements, in stored order.
    pieces: Vec<Piece>,
    may_overlap: bool,
    /// Whether the pieces follow each other along the first axis, as the frames of a detector do.
    are_pieces_sorted: bool,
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
        self.bounds
            .iter()
            .zip(slab.spans())
            .all(|(range, span)| range.start <= span.last() && span.start < range.end)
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
            are_pieces_sorted: !dataspace.lengths.is_empty()
                && pieces.is_sorted_by(|earlier, later| {
                    earlier.bounds[0].start <= later.bounds[0].start
                        && earlier.bounds[0].end <= later.bounds[0].end
                }),
            block_type: BlockType::new(&datatype),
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

    /// The pieces whose bounds reach into a slab, in stored order.
    fn pieces_near<'s>(&'s self, slab: &'s Slab) -> impl DoubleEndedIterator<Item = &'s Piece> {
        let mut pieces = &self.pieces[..];
        if let Some(span) = slab.spans().first().filter(|_| self.are_pieces_sorted) {
            pieces = &pieces[pieces.partition_point(|piece| piece.bounds[0].end <= span.start)..];
            pieces =
                &pieces[..pieces.partition_point(|piece| piece.bounds[0].start <= span.last())];
        }
        pieces.iter().filter(|piece| piece.may_touch(slab))
    }

    /// Writes the mapped elements of a slab over the fill values in `cells`.
    fn assemble<C: Cell>(&self, slab: &Slab, cells: &mut [C]) -> Result<()> {
        let mut claims = Claims::new(slab, self.may_overlap);
        // A later mapping wins. Going backwards, a source that is wholly covered is never opened.
        for piece in self.pieces_near(slab).rev() {
            let copied = self.copy_piece(piece, slab, &mut claims, cells);
            copied.map_err(|fault| piece.mapping.name.blame(fault))?;
        }
        Ok(())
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

    /// A cut at the edge of a piece, so that a scan goes source by source and has few of them open.
    fn cut_between_pieces(&self, slab: &Slab) -> Option<Split> {
        slab.spans().iter().enumerate().find_map(|(axis, span)| {
            let edges = self
                .pieces_near(slab)
                .flat_map(|piece| [piece.bounds[axis].start, piece.bounds[axis].end]);
            let counts = edges.map(|edge| edge.saturating_sub(span.start).div_ceil(span.step));
            let count = counts
                .filter(|count| (1..span.count).contains(count))
                .min_by_key(|count| count.abs_diff(span.count / 2))?;
            Some(Split::Cut { axis, count })
        })
    }

    /// How its source splits a slab that lies in one piece, if the piece is a plain box on both sides.
    fn split_like_source(&self, piece: &Piece, slab: &Slab) -> Option<Split> {
        let source = self
            .source(&piece.mapping.name, self.sources.max_open())
            .ok()?;
        let shape = &source.dataspace().lengths;
        let target = piece
            .region
            .as_slab()
            .filter(|target| target.spans().iter().all(|span| span.step == 1))?;
        let selected = Region::new(&piece.mapping.source, shape)
            .ok()?
            .as_slab()
            .filter(|selected| selected.lies_within(shape))?;
        // Axes of length one may come and go, as when each frame of a stack is a file's whole image.
        let long_axes = |slab: &Slab| {
            (0..slab.spans().len())
                .filter(|&axis| slab.spans()[axis].count > 1)
                .collect::<Vec<_>>()
        };
        let (own_axes, source_axes) = (long_axes(&target), long_axes(&selected));
        let mut spans = selected.spans().to_vec();
        for (&own, &theirs) in own_axes.iter().zip(&source_axes) {
            let (whole, part, source_span) =
                (target.spans()[own], slab.spans()[own], spans[theirs]);
            (whole.count == source_span.count).then_some(())?;
            spans[theirs] = Span {
                start: source_span.start + (part.start - whole.start) * source_span.step,
                count: part.count,
                step: part.step.saturating_mul(source_span.step),
            };
        }
        (own_axes.len() == source_axes.len()).then_some(())?;
        match source.split(&Slab::new(spans)) {
            Split::Cut { axis, count } => Some(Split::Cut {
                axis: own_axes[source_axes.iter().position(|&known| known == axis)?],
                count,
            }),
            leaf => Some(leaf),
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

    fn read_into(&self, slab: &Slab, out: &mut [u8]) -> Result<()> {
        if self.datatype.is_indirect() {
            return Err(unsupported("the values have no plain byte form"));
        }
        fill_with(&self.fill, out);
        self.assemble(slab, out)
    }

    fn read(&self, slab: &Slab) -> Result<data::Block> {
        let count = slab.element_count();
        if !self.datatype.is_indirect() {
            return self
                .block_type
                .read(count, &Nowhere, |out| self.read_into(slab, out));
        }
        limits::check(
            "the slab",
            count.saturating_mul(size_of::<Value<'_>>() as u64),
            MAX_DECODED_BYTES,
        )?;
        let mut values = vec![self.fill_value.clone(); count as usize];
        self.assemble(slab, &mut values)?;
        Ok(data::Block::from_values(values))
    }

    fn split(&self, slab: &Slab) -> Split {
        let mut near = self.pieces_near(slab);
        let Some(first) = near.next() else {
            return Split::Constant;
        };
        if slab.element_count() <= self.block_length() {
            return Split::Whole;
        }
        let like_source = || {
            near.next()
                .is_none()
                .then(|| self.split_like_source(first, slab))?
        };
        self.cut_between_pieces(slab)
            .or_else(like_source)
            .unwrap_or_else(|| slab.split_at_chunks(|_| 1, self.block_length()))
    }
}
