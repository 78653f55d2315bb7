//! The data layout message, versions 1 to 5.

use crate::Result;
use crate::model::dataset::Shape;
use crate::native::cursor::Cursor;
use crate::native::file::File;

pub(in crate::native) enum Layout {
    Compact(Vec<u8>),
    /// No address until something is written. Old messages do not give the size.
    Contiguous {
        address: Option<u64>,
        size: Option<u64>,
    },
    Chunked(Chunking),
    /// With the global heap object that lists its mappings, if it has any.
    Virtual(Option<HeapId>),
}

/// An object in the global heap.
#[derive(Clone, Copy)]
pub(in crate::native) struct HeapId {
    pub(in crate::native) collection: u64,
    pub(in crate::native) number: u32,
}

/// What the filters made of a chunk.
#[derive(Clone, Copy)]
pub(in crate::native) struct Filtered {
    pub(in crate::native) stored_size: u64,
    /// A bit for each filter that the chunk did not go through.
    pub(in crate::native) skipped: u32,
}

pub(in crate::native) struct Chunking {
    pub(in crate::native) shape: Shape,
    pub(in crate::native) element_size: u64,
    pub(in crate::native) index: IndexKind,
    /// Of the index; none until a chunk is written.
    pub(in crate::native) address: Option<u64>,
    /// Whether chunks that stick out of the dataset are stored without filters.
    pub(in crate::native) plain_edges: bool,
}

#[derive(Clone, Copy)]
pub(in crate::native) enum IndexKind {
    BTree1,
    Single(Option<Filtered>),
    Implicit,
    FixedArray,
    ExtensibleArray,
    BTree2,
}

pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Layout> {
    let cursor = &mut file.cursor(bytes, "data layout message");
    let version = cursor.version(1..=5)?;
    if version < 3 {
        return parse_old(cursor);
    }
    Ok(match cursor.u8()? {
        0 => {
            let size = cursor.u16()?;
            Layout::Compact(cursor.take(size.into())?.to_owned())
        }
        1 => Layout::Contiguous {
            address: cursor.optional_address()?,
            size: Some(cursor.length()?),
        },
        2 if version == 3 => {
            let rank = cursor.u8()?;
            let address = cursor.optional_address()?;
            Layout::Chunked(Chunking {
                address,
                ..chunking(cursor, rank, 4)?
            })
        }
        2 => Layout::Chunked(indexed_chunking(cursor)?),
        3 => {
            let collection = cursor.optional_address()?;
            let number = cursor.u32()?;
            Layout::Virtual(collection.map(|collection| HeapId { collection, number }))
        }
        class => return Err(cursor.invalid(format_args!("unknown class {class}"))),
    })
}

fn parse_old(cursor: &mut Cursor<'_>) -> Result<Layout> {
    let [rank, class, ..] = *cursor.array::<7>()?;
    Ok(match class {
        0 => {
            let size = cursor.skip(4 * usize::from(rank))?.u32()?;
            Layout::Compact(cursor.take(size as usize)?.to_owned())
        }
        1 => Layout::Contiguous {
            address: cursor.optional_address()?,
            size: None,
        },
        2 => Layout::Chunked(Chunking {
            address: cursor.optional_address()?,
            ..chunking(cursor, rank, 4)?
        }),
        _ => return Err(cursor.invalid(format_args!("unknown class {class}"))),
    })
}

/// The chunk's lengths, of which the last is really the element's size.
fn chunking(cursor: &mut Cursor<'_>, rank: u8, width: usize) -> Result<Chunking> {
    let mut shape = (0..rank)
        .map(|_| cursor.uint(width))
        .collect::<Result<Shape>>()?;
    match shape.pop() {
        Some(element_size) if !shape.is_empty() && !shape.contains(&0) => Ok(Chunking {
            shape,
            element_size,
            index: IndexKind::BTree1,
            address: None,
            plain_edges: false,
        }),
        _ => Err(cursor.invalid("its chunks are empty")),
    }
}

fn indexed_chunking(cursor: &mut Cursor<'_>) -> Result<Chunking> {
    let [flags, rank, width] = *cursor.array()?;
    let chunking = chunking(cursor, rank, width.into())?;
    // The skipped parameters stand again in each index's own header.
    let (index, parameters) = match cursor.u8()? {
        1 if flags & 0b10 != 0 => (
            IndexKind::Single(Some(Filtered {
                stored_size: cursor.length()?,
                skipped: cursor.u32()?,
            })),
            0,
        ),
        1 => (IndexKind::Single(None), 0),
        2 => (IndexKind::Implicit, 0),
        3 => (IndexKind::FixedArray, 1),
        4 => (IndexKind::ExtensibleArray, 5),
        5 => (IndexKind::BTree2, 6),
        other => return Err(cursor.invalid(format_args!("unknown chunk index {other}"))),
    };
    Ok(Chunking {
        index,
        address: cursor.skip(parameters)?.optional_address()?,
        plain_edges: flags & 1 != 0,
        ..chunking
    })
}
