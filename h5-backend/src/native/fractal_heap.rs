//! Fractal heaps, which hold dense links and attributes and shared messages.

use std::cell::RefCell;

use smallvec::SmallVec;

use super::btree2::BTree2;
use super::cursor::{Cursor, width_of};
use super::deferred_checksums;
use super::file::{File, checksum_mismatch};
use super::filter;
use super::message::layout::Filtered;
use super::message::pipeline;
use crate::model::dataset::Filter;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};
use h5q_storage::Bytes;

const HEADER: &str = "fractal heap header";
const DIRECT: &str = "fractal heap direct block";
const INDIRECT: &str = "fractal heap indirect block";
const ID: &str = "fractal heap ID";

pub(super) struct FractalHeap<'a> {
    file: &'a File,
    id_length: usize,
    has_checksums: bool,
    huge_objects: Option<u64>,
    /// The doubling table: blocks per row, and the sizes of the smallest and largest direct block.
    width: u64,
    first_size: u64,
    max_direct_size: u64,
    offset_width: usize,
    length_width: usize,
    root: Stored,
    root_rows: u64,
    filters: Vec<Filter>,
    /// The direct blocks verified so far, sorted by their offset in the heap.
    blocks: RefCell<SmallVec<[(u64, Bytes); 2]>>,
}

/// Where a block or huge object is, and in a filtered heap its stored size and filter mask.
#[derive(Clone, Copy)]
struct Stored {
    address: Option<u64>,
    filtered: Option<Filtered>,
}

impl Stored {
    fn parse(cursor: &mut Cursor<'_>, is_filtered: bool) -> Result<Self> {
        let address = cursor.optional_address()?;
        Ok(Self {
            address,
            filtered: if is_filtered {
                Some(Filtered {
                    stored_size: cursor.length()?,
                    skipped: cursor.u32()?,
                })
            } else {
                None
            },
        })
    }
}

impl<'a> FractalHeap<'a> {
    pub(super) fn read(file: &'a File, address: u64) -> Result<Self> {
        let offset = file.sizes.offset;
        let length = file.sizes.length;
        let filter_bytes = usize::from(
            file.cursor(&file.read(address, 9, HEADER)?, HEADER)
                .signature(b"FRHP")?
                .skip(3)?
                .u16()?,
        );
        let size = 22
            + 12 * length
            + 3 * offset
            + if filter_bytes == 0 {
                0
            } else {
                length + 4 + filter_bytes
            };
        let bytes = file.read_checked(address, size as u64, HEADER)?;
        let mut cursor = file.cursor(&bytes, HEADER);
        cursor.skip(4)?.version(0..=0)?;
        let id_length = cursor.u16()?.into();
        let flags = cursor.skip(2)?.u8()?;
        let max_managed = cursor.uint(4)?;
        let huge_objects = cursor.skip(length)?.optional_address()?;
        let width = cursor.skip(9 * length + offset)?.uint(2)?;
        let first_size = cursor.length()?;
        let max_direct_size = cursor.length()?;
        let offset_width = usize::from(cursor.u16()?).div_ceil(8);
        let address = cursor.skip(2)?.optional_address()?;
        let root_rows = cursor.uint(2)?;
        let are_powers_of_two = [width, first_size, max_direct_size]
            .iter()
            .all(|number| number.is_power_of_two());
        let are_in_range =
            first_size <= max_direct_size && max_direct_size <= u32::MAX.into() && root_rows <= 64;
        if !are_powers_of_two || !are_in_range {
            return Err(cursor.invalid("its doubling table is impossible"));
        }
        let (filtered, filters) = match filter_bytes {
            0 => (None, Vec::new()),
            _ => (
                Some(Filtered {
                    stored_size: cursor.length()?,
                    skipped: cursor.u32()?,
                }),
                pipeline::parse(file, cursor.rest())?,
            ),
        };
        let length_width =
            (max_direct_size.ilog2().div_ceil(8) as usize).min(width_of(max_managed));
        let has_checksums = flags & 0b10 != 0;
        let root = Stored { address, filtered };
        let blocks = RefCell::default();
        Ok(Self {
            file,
            id_length,
            has_checksums,
            huge_objects,
            width,
            first_size,
            max_direct_size,
            offset_width,
            length_width,
            root,
            root_rows,
            filters,
            blocks,
        })
    }

    /// The object with this heap ID.
    pub(super) fn object(&self, id: &[u8]) -> Result<Bytes> {
        let mut cursor = self.file.cursor(id, ID);
        let first = cursor.u8()?;
        match first >> 4 {
            0 => self.managed(
                cursor.uint(self.offset_width)?,
                cursor.uint(self.length_width)?,
            ),
            1 => self.huge(cursor),
            2 => {
                // A tiny object is its own ID; a long ID spends a second byte on the length.
                let high = usize::from(first & 0xf);
                let length = if self.id_length <= 18 {
                    high
                } else {
                    high << 8 | usize::from(cursor.u8()?)
                };
                Ok(cursor.take(length + 1)?.to_owned().into())
            }
            _ => Err(cursor.invalid("unknown version or type")),
        }
    }

    fn managed(&self, offset: u64, length: u64) -> Result<Bytes> {
        let mut blocks = self.blocks.borrow_mut();
        let mut after = blocks.partition_point(|(start, _)| *start <= offset);
        if blocks[..after]
            .last()
            .is_none_or(|(start, block)| offset - start >= block.len() as u64)
        {
            let (start, size, stored) = self.locate(offset)?;
            blocks.insert(after, (start, self.direct_block(stored, size)?));
            after += 1;
        }
        let (start, block) = &blocks[after - 1];
        block
            .clone()
            .slice((offset - start) as usize, length as usize)
            .ok_or_else(outside_the_heap)
    }

    /// Descends to the direct block that holds `offset`: its start in the heap, its size and its place.
    fn locate(&self, offset: u64) -> Result<(u64, u64, Stored)> {
        let first_row_span = self.width * self.first_size;
        let mut start = 0;
        let mut size = self.first_size;
        let mut rows = self.root_rows;
        let mut stored = self.root;
        while rows > 0 {
            // Rows 0 and 1 have blocks of the first size, and each later row doubles it.
            let row = ((offset - start) / first_row_span)
                .checked_ilog2()
                .map_or(0, |log| log + 1);
            size = self.first_size << row.saturating_sub(1);
            let row_start = if row == 0 { 0 } else { size * self.width };
            let column = (offset - start - row_start) / size;
            if u64::from(row) >= rows {
                return Err(outside_the_heap());
            }
            stored = self.child(
                stored.address.ok_or_else(outside_the_heap)?,
                rows,
                u64::from(row) * self.width + column,
            )?;
            start += row_start + column * size;
            rows = match size > self.max_direct_size {
                true => {
                    u64::from(
                        (size / first_row_span)
                            .checked_ilog2()
                            .ok_or_else(outside_the_heap)?,
                    ) + 1
                }
                false => 0,
            };
        }
        if offset - start < size {
            Ok((start, size, stored))
        } else {
            Err(outside_the_heap())
        }
    }

    /// One entry of an indirect block, whose direct children come first.
    fn child(&self, address: u64, rows: u64, entry: u64) -> Result<Stored> {
        let sizes = self.file.sizes;
        let is_filtered = !self.filters.is_empty();
        let direct =
            rows.min(u64::from((self.max_direct_size / self.first_size).ilog2()) + 2) * self.width;
        let filter_fields = if is_filtered {
            sizes.length as u64 + 4
        } else {
            0
        };
        let prefix = (5 + sizes.offset + self.offset_width) as u64;
        let position =
            |entry: u64| prefix + entry * sizes.offset as u64 + entry.min(direct) * filter_fields;
        let bytes = self
            .file
            .read_checked(address, position(rows * self.width), INDIRECT)?;
        let mut cursor = self.file.cursor(&bytes, INDIRECT);
        Stored::parse(
            cursor
                .signature(b"FHIB")?
                .skip(position(entry) as usize - 4)?,
            is_filtered && entry < direct,
        )
    }

    fn direct_block(&self, stored: Stored, size: u64) -> Result<Bytes> {
        let block = self.load(stored, size, DIRECT)?;
        let mut cursor = self.file.cursor(&block, DIRECT);
        let checksum_at = 5 + self.file.sizes.offset + self.offset_width;
        cursor.signature(b"FHDB")?.skip(checksum_at - 4)?;
        if self.has_checksums {
            // The checksum lies inside the block and counts as zero, so the block's start is copied.
            let expected = *cursor.array()?;
            let copied = (checksum_at + 4).next_multiple_of(12);
            let rest = block
                .clone()
                .slice(copied, block.len().saturating_sub(copied))
                .filter(|rest| !rest.is_empty())
                .ok_or_else(outside_the_heap)?;
            let mut start = SmallVec::<[u8; 64]>::from_slice(&block[..copied]);
            start[checksum_at..][..4].fill(0);
            if !deferred_checksums::is_sound(start.as_chunks().0, &rest, expected) {
                return Err(checksum_mismatch(DIRECT, stored.address.unwrap_or(0)));
            }
        }
        Ok(block)
    }

    /// A huge object's place is in its ID if that has room, and else in a B-tree under a number.
    fn huge(&self, mut id: Cursor<'_>) -> Result<Bytes> {
        let sizes = self.file.sizes;
        let is_filtered = !self.filters.is_empty();
        let place_size =
            sizes.offset + sizes.length + if is_filtered { 4 + sizes.length } else { 0 };
        let load = |mut place: Cursor<'_>| {
            self.load(
                Stored::parse(&mut place, is_filtered)?,
                place.length()?,
                "huge heap object",
            )
        };
        if self.id_length > place_size {
            return load(id);
        }
        let number = id.uint(self.id_length.saturating_sub(1).min(8))?;
        let mut found = None;
        BTree2::read(self.file, self.huge_objects.ok_or_else(outside_the_heap)?)?.search(
            &|mut record| Ok(record.skip(place_size)?.length()?.cmp(&number)),
            &mut |record| load(record).map(|bytes| found = Some(bytes)),
        )?;
        found.ok_or_else(outside_the_heap)
    }

    fn load(&self, stored: Stored, size: u64, structure: &str) -> Result<Bytes> {
        let address = stored.address.ok_or_else(outside_the_heap)?;
        let Some(Filtered {
            stored_size,
            skipped,
        }) = stored.filtered
        else {
            return self.file.read(address, size, structure);
        };
        let bytes = self.file.read(address, stored_size, structure)?;
        let size = limits::check(structure, size, MAX_STRUCTURE_BYTES)?;
        filter::undo(&self.filters, skipped, bytes.to_vec(), size)
            .map(Bytes::from)
            .map_err(|fault| fault.within(structure))
    }
}

fn outside_the_heap() -> h5q_core::Fault {
    damaged(format_args!("damaged {ID}: it names nothing in its heap"))
}
