//! The rows of a slab that are still selected, and their cells. Conditions shrink it, and columns are read only for it.

use std::cell::OnceCell;

use super::gather::gather;
use super::layout::{Axes, Origin};
use super::plan::Condition;
use super::reader::{TableReader, changed};
use crate::array::{Slab, Span, strides};
use crate::block::{Block, Mask};
use crate::check::Reach;
use crate::expression::RESULT_KEY;
use crate::{Context, Fault, Mapping, Subject};

/// An array that is stored in one piece is read in pages of this fraction of a block, as if those were its chunks.
const PAGES_PER_BLOCK: u64 = 16;

pub(super) struct Selection<'r, 'a, 'l> {
    reader: &'r TableReader<'a, 'l>,
    slab: Slab,
    /// The numbers of the selected rows within the slab; `None` for all.
    rows: Option<Vec<u32>>,
    /// For each axis, the position of each selected row within the slab.
    positions: OnceCell<Vec<Vec<u32>>>,
    /// For each array that has been read, its element in each selected row.
    elements: Vec<Option<Block>>,
}

impl<'r, 'a, 'l: 'a> Selection<'r, 'a, 'l> {
    /// All rows of a slab.
    pub(super) fn new(reader: &'r TableReader<'a, 'l>, slab: Slab) -> Self {
        Self {
            reader,
            slab,
            rows: None,
            positions: OnceCell::new(),
            elements: vec![None; reader.layout.arrays.len()],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.rows
            .as_ref()
            .map_or(self.slab.element_count() as usize, Vec::len)
    }

    /// Keeps the rows for which a condition holds.
    pub(super) fn retain(&mut self, condition: &Condition) -> Result<(), Fault> {
        if self.len() > 0 {
            let mut mask = Mask::all(self.len());
            self.test(condition, &mut mask)?;
            if mask.flags().contains(&false) {
                self.keep(&mask.indices());
            }
        }
        Ok(())
    }

    /// Keeps the selected rows with these numbers, which rise.
    pub(super) fn keep(&mut self, kept: &[u32]) {
        self.rows = Some(match &self.rows {
            Some(rows) => kept.iter().map(|&index| rows[index as usize]).collect(),
            None => kept.to_vec(),
        });
        self.positions.take();
        self.elements
            .iter_mut()
            .flatten()
            .for_each(|block| *block = block.take(kept));
    }

    /// An operand's cell in each selected row. At least one row must be selected.
    pub(super) fn cells(&mut self, operand: usize) -> Result<Block, Fault> {
        let TableReader { plan, layout, .. } = *self.reader;
        if let Some((mut distinct, places)) = self.projected(layout.operands[operand].axes) {
            return Ok(distinct.cells(operand)?.take(&places));
        }
        let cells = match &layout.operands[operand].origin {
            Origin::Missing => return Ok(Block::nulls(self.len())),
            Origin::RowNumber => self.row_numbers(),
            Origin::Expression => {
                let count = self.len();
                let expression = plan.keys[operand].expression.as_ref().ok_or_else(changed)?;
                expression.evaluate_blocks(count, &mut |&key| self.cells(key))?
            }
            Origin::Field(field, array) => {
                field.cells(self.elements(*array)?)?.ok_or_else(changed)?
            }
        };
        self.apply_functions(operand, cells)
    }

    /// What an operand's functions make of the number 1, which shows the type of their results.
    pub(super) fn results_for_one(&self, operand: usize) -> Result<Block, Fault> {
        self.apply_functions(operand, vec![1.0].into())
    }

    fn apply_functions(&self, operand: usize, mut cells: Block) -> Result<Block, Fault> {
        for (applied, (function, _)) in self.functions(operand).iter().enumerate() {
            cells = self
                .in_context(operand, applied, |context| {
                    function.apply_block(&cells, context)
                })?
                .with_nulls();
        }
        Ok(cells)
    }

    pub(super) fn positions(&self) -> Vec<&[u32]> {
        let positions = self.positions.get_or_init(|| match &self.rows {
            Some(rows) => unravel(rows.iter().copied(), &self.slab),
            None => unravel(0..self.len() as u32, &self.slab),
        });
        positions.iter().map(Vec::as_slice).collect()
    }

    fn test(&mut self, condition: &Condition, mask: &mut Mask) -> Result<(), Fault> {
        if !mask.has_any() {
            return Ok(());
        }
        if let Some((mut distinct, places)) = self.projected(self.reader.layout.axes_of(condition))
        {
            let mut holds = Mask::all(distinct.len());
            distinct.test(condition, &mut holds)?;
            mask.flags_mut()
                .iter_mut()
                .zip(places)
                .for_each(|(flag, place)| *flag &= holds.flags()[place as usize]);
            return Ok(());
        }
        match condition {
            Condition::All(conditions) => conditions
                .iter()
                .try_for_each(|inner| self.test(inner, mask)),
            Condition::Any(conditions) => {
                mask.retain_any(conditions, |inner, mask| self.test(inner, mask))
            }
            Condition::Not(inner) => {
                let mut holds = mask.clone();
                self.test(inner, &mut holds)
                    .map(|()| mask.subtract(holds.flags()))
            }
            Condition::Test(operand, rule) => {
                let cells = self.cells(*operand)?;
                self.in_context(*operand, usize::MAX, |context| {
                    let Some(validity) = cells.validity() else {
                        return rule.select_valid(&cells, Reach::Deep, context, mask);
                    };
                    // A null cell counts as a missing key.
                    let mut nulls = mask.clone();
                    nulls.subtract(validity);
                    mask.intersect(validity);
                    rule.select_valid(&cells, Reach::Deep, context, mask)?;
                    rule.holds(None, Reach::Deep, context).map(|holds| {
                        if holds {
                            mask.unite(nulls.flags())
                        }
                    })
                })
            }
        }
    }

    /// The rows that differ along some axes, and each selected row's number among them, if that spares work.
    ///
    /// A condition on `time` is thus tested once for each time step, and not for each element of the grid.
    fn projected(&self, axes: Axes) -> Option<(Self, Vec<u32>)> {
        let slab = project(&self.slab, axes);
        if slab.element_count() >= self.len() as u64 {
            return None;
        }
        let mut places = vec![0; self.len()];
        for (axis, span) in slab
            .spans()
            .iter()
            .enumerate()
            .filter(|(_, span)| span.count > 1)
        {
            places
                .iter_mut()
                .zip(self.positions()[axis])
                .for_each(|(place, position)| *place = *place * span.count as u32 + position);
        }
        Some((Self::new(self.reader, slab), places))
    }

    fn elements(&mut self, array: usize) -> Result<&Block, Fault> {
        let block = self.elements[array]
            .take()
            .map_or_else(|| self.read(array), Ok)?;
        Ok(self.elements[array].insert(block))
    }

    fn read(&self, array: usize) -> Result<Block, Fault> {
        let field = &self.reader.layout.arrays[array];
        let slab = self.reader.slab_of(array, &self.slab);
        let is_in_row_order = self.rows.is_none()
            && field.axes.is_sorted()
            && slab.element_count() == self.slab.element_count();
        if is_in_row_order {
            return self.reader.read(array, &slab);
        }
        if field.axes.is_empty() {
            return Ok(self.reader.read(array, &slab)?.take(&vec![0; self.len()]));
        }
        let mut chunks = field.array.chunks().to_vec();
        if chunks.iter().all(|&length| length == 1) {
            let mut room = field.array.block_length() / PAGES_PER_BLOCK;
            for (length, &whole) in chunks.iter_mut().zip(field.array.shape()).rev() {
                *length = room.clamp(1, whole);
                room /= whole;
            }
        }
        let positions = self.positions();
        let points: Vec<&[u32]> = field.axes.iter().map(|&axis| positions[axis]).collect();
        gather(&slab, &points, &chunks, |piece| {
            self.reader.read(array, piece)
        })
    }

    fn row_numbers(&self) -> Block {
        let mut numbers = vec![0; self.len()];
        for ((positions, span), stride) in self
            .positions()
            .into_iter()
            .zip(self.slab.spans())
            .zip(strides(&self.reader.layout.shape, 1))
        {
            numbers
                .iter_mut()
                .zip(positions)
                .for_each(|(number, &position)| {
                    *number += ((span.start + u64::from(position)) * stride) as i64
                });
        }
        numbers.into()
    }

    fn functions(&self, operand: usize) -> &'a [(Mapping, String)] {
        let functions = self
            .reader
            .plan
            .keys
            .get(operand)
            .map_or(&[][..], |key| &key.functions);
        &functions[self.reader.layout.operands[operand].functions_in_name..]
    }

    /// Calls `look` with what an operator sees of an operand after some of its functions: the column's own dataset.
    fn in_context<T>(
        &self,
        operand: usize,
        applied: usize,
        look: impl FnOnce(&Context<'_>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let layout = self.reader.layout;
        let (mut key, place) = match &layout.operands[operand].origin {
            Origin::Field(field, _) if let Some(owner) = field.array.owner() => {
                (field.key(), owner)
            }
            _ => (RESULT_KEY.to_owned(), &layout.object),
        };
        key.extend(
            self.functions(operand)
                .iter()
                .take(applied)
                .map(|(_, spelling)| spelling.as_str()),
        );
        self.reader.with_object(place, |subject: &Subject<'_>| {
            look(&Context { key: &key, subject })
        })
    }
}

/// The slab with only its first index on all but these axes.
pub(super) fn project(slab: &Slab, axes: Axes) -> Slab {
    let span = |(axis, span): (usize, &Span)| {
        if axes >> axis & 1 == 1 {
            *span
        } else {
            Span { count: 1, ..*span }
        }
    };
    Slab::new(slab.spans().iter().enumerate().map(span).collect())
}

/// For each axis, the position of each of some rising row numbers. Neighbours mostly share a quotient, which spares the division.
fn unravel(rows: impl ExactSizeIterator<Item = u32>, slab: &Slab) -> Vec<Vec<u32>> {
    let mut quotients: Vec<u32> = rows.collect();
    let mut positions = vec![Vec::new(); slab.spans().len()];
    for (axis, span) in slab.spans().iter().enumerate().skip(1).rev() {
        let length = span.count as u32;
        let (mut quotient, mut base) = (0, 0);
        let remainder = |number: &mut u32| {
            if *number - base >= length {
                quotient = *number / length;
                base = quotient * length;
            }
            std::mem::replace(number, quotient) - base
        };
        positions[axis] = quotients.iter_mut().map(remainder).collect();
    }
    if let Some(first) = positions.first_mut() {
        *first = quotients;
    }
    positions
}
