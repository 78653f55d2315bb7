//! Encoded dataspace selections, in all their versions.

use crate::Result;
use crate::model::dataset::{Shape, UNLIMITED};
use crate::model::limits::MAX_RANK;
use crate::native::cursor::Cursor;
use crate::virtual_dataset::{Block, Pattern, Selection};

const NONE: u32 = 0;
const POINTS: u32 = 1;
const HYPERSLAB: u32 = 2;
const ALL: u32 = 3;

pub(super) fn parse(cursor: &mut Cursor<'_>) -> Result<Selection> {
    const REGULAR: u8 = 1;
    let kind = cursor.u32()?;
    // Each version puts other fields before the rank. Only the later ones say how wide the numbers are.
    let (flags, width) = match (kind, cursor.u32()?) {
        (NONE, 1) => return cursor.skip(8).map(|_| Selection::Points(Vec::new())),
        (ALL, 1) => return cursor.skip(8).map(|_| Selection::All),
        (POINTS | HYPERSLAB, 1) => (0, cursor.skip(8).map(|_| 4)?),
        (POINTS, 2) => (0, cursor.u8()?),
        (HYPERSLAB, 2) => (cursor.u8()?, cursor.skip(4).map(|_| 8)?),
        (HYPERSLAB, 3) => (cursor.u8()?, cursor.u8()?),
        (_, version) => {
            return Err(cursor.invalid(format_args!(
                "a selection has type {kind}, version {version}"
            )));
        }
    };
    let rank = cursor.u32()? as usize;
    if !(1..=MAX_RANK).contains(&rank) || !matches!(width, 2 | 4 | 8) {
        return Err(cursor.invalid("a selection has an impossible rank or width"));
    }
    let width = usize::from(width);
    if flags & REGULAR != 0 {
        return (0..rank)
            .map(|_| pattern(cursor, width))
            .collect::<Result<_>>()
            .map(Selection::Regular);
    }
    let entries = 0..cursor.uint(width)?;
    match kind {
        POINTS => entries
            .map(|_| position(cursor, rank, width))
            .collect::<Result<_>>()
            .map(Selection::Points),
        _ => entries
            .map(|_| block(cursor, rank, width))
            .collect::<Result<_>>()
            .map(Selection::Blocks),
    }
}

fn pattern(cursor: &mut Cursor<'_>, width: usize) -> Result<Pattern> {
    let start = cursor.uint(width)?;
    let stride = cursor.uint(width)?;
    let count = cursor.defined(width)?.unwrap_or(UNLIMITED);
    let block = cursor.defined(width)?.unwrap_or(UNLIMITED);
    Ok(Pattern::new(start, stride, count, block))
}

fn position(cursor: &mut Cursor<'_>, rank: usize, width: usize) -> Result<Shape> {
    (0..rank).map(|_| cursor.uint(width)).collect()
}

/// A block is stored as its first and its last element.
fn block(cursor: &mut Cursor<'_>, rank: usize, width: usize) -> Result<Block> {
    let first = position(cursor, rank, width)?;
    let last = position(cursor, rank, width)?;
    Ok(first
        .into_iter()
        .zip(last)
        .map(|(first, last)| first..last.saturating_add(1))
        .collect())
}
