//! Lists of varying length, stored as all their items in one array and the end of each list in another.

use h5q_core::backend::Data;
use h5q_core::data::{Block, Elements, Slab, Span};
use h5q_core::{Fault, FaultKind};

use crate::file::Result;

/// The most items that are read at once.
const MAX_ITEMS: u64 = 1 << 28;

/// Both arrays have one axis, and slabs have no steps.
pub(crate) struct Ragged<'a> {
    pub(crate) items: Box<dyn Data + 'a>,
    pub(crate) ends: Box<dyn Data + 'a>,
}

impl Data for Ragged<'_> {
    fn shape(&self) -> &[u64] {
        self.ends.shape()
    }

    fn is_numeric(&self) -> bool {
        self.items.is_numeric()
    }

    fn block_length(&self) -> u64 {
        let mean_length = self.items.shape()[0] / self.shape()[0].max(1);
        (self.items.block_length() / mean_length.max(1)).max(1)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        self.read_block(slab).map(Into::into)
    }

    fn read_block(&self, slab: &Slab) -> Result<Block> {
        let range = |start, end| {
            Slab::new(vec![Span {
                start,
                count: end - start,
                step: 1,
            }])
        };
        let lists = slab.spans()[0];
        // A list starts where the one before it ends, and the first at 0.
        let mut bounds = Vec::from_iter((lists.start == 0).then_some(0.0));
        let ends = self.ends.read_block(&range(
            lists.start.saturating_sub(1),
            lists.start + lists.count,
        ))?;
        bounds.extend(ends.into_f64().unwrap_or_default());

        let item_count = self.items.shape()[0];
        let is_sound = bounds.len() as u64 == lists.count + 1
            && bounds.is_sorted()
            && bounds
                .iter()
                .all(|bound| (0.0..=item_count as f64).contains(bound));
        if !is_sound {
            let message = format!(
                "the index of the ragged column does not rise from 0 to at most its {item_count} items"
            );
            return Err(Fault::new(FaultKind::Damaged, message));
        }
        let wanted = range(bounds[0] as u64, bounds[bounds.len() - 1] as u64);
        let items = match wanted.element_count() {
            0 => self.items.empty_block(),
            1..=MAX_ITEMS => self.items.read_block(&wanted)?,
            _ => {
                return Err(Fault::new(
                    FaultKind::Limit,
                    format_args!(
                        "a few cells of the ragged column exceed the limit of {MAX_ITEMS} items"
                    ),
                ));
            }
        };
        Ok(items.into_lists(
            bounds
                .windows(2)
                .map(|pair| pair[1] as usize - pair[0] as usize),
        ))
    }

    fn empty_block(&self) -> Block {
        self.items.empty_block().into_lists([])
    }
}
