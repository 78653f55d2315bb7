//! Global heap collections, which hold variable-length data.

use std::cell::RefCell;

use super::file::File;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};
use h5q_storage::Bytes;

const STRUCTURE: &str = "global heap collection";
const SLOTS: usize = 251;

/// A collection has no index of its own, so each thread keeps those that it has built.
#[derive(Default)]
struct Index {
    /// The file's epoch and the collection's address.
    key: Option<(u64, u64)>,
    /// Sorted by number.
    objects: Vec<Entry>,
}

#[derive(Clone, Copy)]
struct Entry {
    number: u32,
    offset: u32,
    size: u32,
}

thread_local! {
    static INDEXES: RefCell<[Index; SLOTS]> = const { RefCell::new([const { Index { key: None, objects: Vec::new() } }; SLOTS]) };
}

/// The object with this number in the collection at `address`.
pub(super) fn object(file: &File, address: u64, number: u32) -> Result<Bytes> {
    let entry = INDEXES.with_borrow_mut(|indexes| {
        let index = &mut indexes[(address >> 12) as usize % SLOTS];
        let key = Some((file.epoch(), address));
        if index.key != key {
            index.key = None;
            scan(file, address, &mut index.objects)?;
            index.key = key;
        }
        // Objects are numbered from one, and gaps are rare.
        let objects = &index.objects;
        let in_place = objects
            .get((number as usize).wrapping_sub(1))
            .filter(|entry| entry.number == number);
        let entry = in_place.or_else(|| {
            objects
                .binary_search_by_key(&number, |entry| entry.number)
                .ok()
                .map(|at| &objects[at])
        });
        entry.copied().ok_or_else(|| {
            damaged(format_args!(
                "damaged {STRUCTURE} at {address}: it has no object {number}"
            ))
        })
    })?;
    file.read(
        address + u64::from(entry.offset),
        entry.size.into(),
        STRUCTURE,
    )
}

fn scan(file: &File, address: u64, objects: &mut Vec<Entry>) -> Result<()> {
    /// Objects are passed over unread, a window of the collection at a time.
    const WINDOW: usize = 4096;
    // The collection's header and each object's have the same size.
    let header_size = (8 + file.sizes.length).next_multiple_of(8);
    let header = file.read(address, header_size as u64, STRUCTURE)?;
    let mut cursor = file.cursor(&header, STRUCTURE);
    cursor.signature(b"GCOL")?.version(1..=1)?;
    let size = limits::check(STRUCTURE, cursor.skip(3)?.length()?, MAX_STRUCTURE_BYTES)?;
    let mut offset = header_size;
    objects.clear();
    'scan: while offset + header_size <= size {
        let window = file.read(
            address + offset as u64,
            WINDOW.min(size - offset) as u64,
            STRUCTURE,
        )?;
        let window_start = offset;
        while let Some(header) = window
            .get(offset - window_start..)
            .and_then(|rest| rest.get(..header_size))
        {
            let (number, length) = number_and_length(file, header)?;
            offset += header_size;
            // Free space comes only at the end, and after an impossible length nothing can be trusted.
            let is_free_space = number == 0;
            let is_impossible = length > (size - offset) as u64 || objects.len() > u16::MAX.into();
            if is_free_space || is_impossible {
                break 'scan;
            }
            objects.push(Entry {
                number: number.into(),
                offset: offset as u32,
                size: length as u32,
            });
            offset += (length as usize).next_multiple_of(8);
        }
    }
    objects.sort_unstable_by_key(|entry| entry.number);
    Ok(())
}

/// Reads an object's header. This runs for every string in a file, so the usual width is spared the cursor.
#[inline]
fn number_and_length(file: &File, header: &[u8]) -> Result<(u16, u64)> {
    if let (8, Some(&[low, high, _, _, _, _, _, _, ref length @ ..])) =
        (file.sizes.length, header.first_chunk::<16>())
    {
        return Ok((u16::from_le_bytes([low, high]), u64::from_le_bytes(*length)));
    }
    let mut cursor = file.cursor(header, STRUCTURE);
    Ok((cursor.u16()?, cursor.skip(6)?.length()?))
}
