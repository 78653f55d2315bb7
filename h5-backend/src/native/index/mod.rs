//! The six kinds of chunk index, all read into one sorted list.

mod entries;
mod extensible_array;
mod fixed_array;
mod grid;

use grid::MaxGrid;
use h5q_arrays::chunks::Grid;
use h5q_core::{Fault, FaultKind};

use super::btree1::{self, NodeType};
use super::btree2::BTree2;
use super::cursor::Cursor;
use super::file::File;
use super::message::layout::{Chunking, Filtered, IndexKind};
use crate::model::dataset::{Dataspace, Shape};
use crate::model::limits::MAX_CHUNKS;
use crate::{Result, damaged};

/// A written chunk that lies at least partly within the dataset.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    /// Its place in the [`Grid`].
    pub(super) number: u64,
    pub(super) address: u64,
    pub(super) size: u64,
    /// A bit for each filter that it did not go through.
    pub(super) skipped: u32,
}

struct Collector<'a> {
    grid: &'a Grid,
    chunk_bytes: u64,
    plain_edges: bool,
    chunks: Vec<Chunk>,
}

pub(super) fn read(
    file: &File,
    chunking: &Chunking,
    dataspace: &Dataspace,
    grid: &Grid,
    chunk_bytes: u64,
) -> Result<Vec<Chunk>> {
    let Some(address) = chunking.address else {
        return Ok(Vec::new());
    };
    let mut found = Collector {
        grid,
        chunk_bytes,
        plain_edges: chunking.plain_edges,
        chunks: Vec::new(),
    };
    let max_grid = MaxGrid::new(dataspace, &chunking.shape);
    let rank = chunking.shape.len();
    match chunking.index {
        IndexKind::Single(filtered) => found.add(&Shape::from_elem(0, rank), address, filtered)?,
        IndexKind::Implicit => {
            let count = max_grid.capacity();
            file.check_range(
                address,
                count.saturating_mul(chunk_bytes),
                "implicit chunk index",
            )?;
            (0..count).try_for_each(|index| {
                found.add(
                    &max_grid.array_position(index, false),
                    address + index * chunk_bytes,
                    None,
                )
            })?;
        }
        IndexKind::FixedArray => fixed_array::visit(file, address, &mut |index, entry| {
            found.add_entry(entry, || max_grid.array_position(index, false))
        })?,
        IndexKind::ExtensibleArray => {
            extensible_array::visit(file, address, &mut |index, entry| {
                found.add_entry(entry, || max_grid.array_position(index, true))
            })?;
        }
        IndexKind::BTree2 => BTree2::read(file, address)?.visit(&mut |mut record| {
            let entry = record.part(record.rest().len().saturating_sub(8 * rank))?;
            let position = (0..rank)
                .map(|_| record.uint(8))
                .collect::<Result<Shape>>()?;
            found.add_entry(entry, || position)
        })?,
        IndexKind::BTree1 => btree1::visit(
            file,
            address,
            NodeType::Chunk,
            16 + 8 * rank,
            &mut |mut key, address| {
                let filtered = Filtered {
                    stored_size: key.uint(4)?,
                    skipped: key.u32()?,
                };
                let position = chunking.shape.iter().map(|&length| match key.uint(8)? {
                    offset if offset % length == 0 => Ok(offset / length),
                    _ => Err(key.invalid("a chunk lies off the grid")),
                });
                found.add(
                    &position.collect::<Result<Shape>>()?,
                    address,
                    Some(filtered),
                )
            },
        )?,
    }
    found.chunks.sort_unstable_by_key(|chunk| chunk.number);
    if found
        .chunks
        .windows(2)
        .any(|pair| pair[0].number == pair[1].number)
    {
        return Err(damaged("damaged chunk index: it lists a chunk twice"));
    }
    Ok(found.chunks)
}

impl Collector<'_> {
    /// An entry is an address and, if chunks are filtered, a size of any width and a filter mask.
    fn add_entry(&mut self, mut entry: Cursor<'_>, position: impl FnOnce() -> Shape) -> Result<()> {
        let Some(address) = entry.optional_address()? else {
            return Ok(());
        };
        let filtered = match entry.rest().len().checked_sub(4) {
            Some(width) => Some(Filtered {
                stored_size: entry.uint(width)?,
                skipped: entry.u32()?,
            }),
            None => None,
        };
        self.add(&position(), address, filtered)
    }

    fn add(&mut self, position: &[u64], address: u64, filtered: Option<Filtered>) -> Result<()> {
        let Some(number) = self.grid.number(position) else {
            return Ok(());
        };
        if self.chunks.len() == MAX_CHUNKS {
            return Err(Fault::new(
                FaultKind::Limit,
                format_args!("the dataset has more than the limit of {MAX_CHUNKS} chunks"),
            ));
        }
        let filtered = filtered.filter(|_| !(self.plain_edges && self.grid.is_at_edge(number)));
        let unfiltered = Filtered {
            stored_size: self.chunk_bytes,
            skipped: u32::MAX,
        };
        let Filtered {
            stored_size: size,
            skipped,
        } = filtered.unwrap_or(unfiltered);
        self.chunks.push(Chunk {
            number,
            address,
            size,
            skipped,
        });
        Ok(())
    }
}
