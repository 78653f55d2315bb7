//! Encoded dataspace selections, as far as the shape of a virtual dataset depends on them.

use crate::Result;
use crate::model::dataset::{Shape, UNLIMITED};
use crate::model::limits::MAX_RANK;
use crate::native::cursor::Cursor;

#[derive(Default)]
pub(in crate::native) struct Selection {
    /// For each axis, one past the last selected index; 0 for the open one. None for "all" and "none".
    pub(in crate::native) ends: Shape,
    pub(in crate::native) open: Option<OpenAxis>,
}

/// An axis on which blocks repeat without end, or one block has no end.
#[derive(Clone, Copy)]
pub(in crate::native) struct OpenAxis {
    pub(in crate::native) axis: usize,
    start: u64,
    stride: u64,
    pub(in crate::native) block: u64,
}

impl OpenAxis {
    /// How many indices are selected on an axis of this length.
    pub(in crate::native) fn count_within(self, length: u64) -> u64 {
        let span = length.saturating_sub(self.start);
        if self.block >= self.stride {
            span
        } else {
            span / self.stride * self.block + (span % self.stride).min(self.block)
        }
    }

    /// The shortest axis on which this many indices are selected.
    pub(in crate::native) fn length_for(self, count: u64) -> u64 {
        let Some(last) = count.checked_sub(1) else { return 0 };
        (last / self.block)
            .saturating_mul(self.stride)
            .saturating_add(last % self.block + 1)
            .saturating_add(self.start)
    }
}

pub(in crate::native) fn parse(cursor: &mut Cursor<'_>) -> Result<Selection> {
    const REGULAR: u8 = 1;
    let (is_regular, width) = match (cursor.u32()?, cursor.u32()?) {
        (0 | 3, 1) => return cursor.skip(8).map(|_| Selection::default()),
        (2, 1) => (false, cursor.skip(8).map(|_| 4)?),
        (2, 2) => (cursor.u8()? & REGULAR != 0, cursor.skip(4).map(|_| 8)?),
        (2, 3) => (cursor.u8()? & REGULAR != 0, usize::from(cursor.u8()?)),
        (kind, version) => {
            return Err(cursor.invalid(format_args!("a selection has type {kind}, version {version}")));
        }
    };
    let rank = cursor.u32()? as usize;
    if !(1..=MAX_RANK).contains(&rank) || !matches!(width, 2 | 4 | 8) {
        return Err(cursor.invalid("a selection has an impossible rank or width"));
    }
    let mut selection = Selection { ends: Shape::from_elem(0, rank), open: None };
    if !is_regular {
        for _ in 0..cursor.uint(width)? {
            cursor.skip(rank * width)?;
            for end in &mut selection.ends {
                *end = cursor.uint(width)?.saturating_add(1).max(*end);
            }
        }
        return Ok(selection);
    }
    for axis in 0..rank {
        let (start, stride) = (cursor.uint(width)?, cursor.uint(width)?.max(1));
        let (count, block) = (cursor.defined(width)?, cursor.defined(width)?);
        let pattern = OpenAxis { axis, start, stride, block: block.unwrap_or(UNLIMITED).max(1) };
        match count.zip(block) {
            Some((count, block)) => selection.ends[axis] = pattern.length_for(count.saturating_mul(block)),
            None => selection.open = Some(pattern),
        }
    }
    Ok(selection)
}
