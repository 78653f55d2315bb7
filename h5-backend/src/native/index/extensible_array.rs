//! The extensible array, which indexes the chunks of a dataset with one unlimited axis.
//!
//! The first entries lie in the index block. The rest lie in data blocks, grouped in levels that
//! alternately double the blocks' size and their number. The index block points at the data blocks of
//! the first levels, and at one secondary block for each later level.

use rustc_hash::FxHashSet;

use super::entries::{Entries, EntryVisitor};
use crate::Result;
use crate::native::cursor::Cursor;
use crate::native::file::File;

const HEADER: &str = "extensible array header";
const INDEX: &str = "extensible array index block";
const SECONDARY: &str = "extensible array secondary block";
const DATA: &str = "extensible array data block";

struct Array<'a> {
    entries: Entries<'a>,
    /// The size of what precedes the content of a secondary or data block.
    prefix: usize,
    seen: FxHashSet<u64>,
}

#[derive(Clone, Copy)]
struct Level {
    first: u64,
    blocks: u64,
    block_entries: u64,
}

pub(super) fn visit(file: &File, address: u64, visit: &mut EntryVisitor<'_>) -> Result<()> {
    let offset = file.sizes.offset;
    let header = file.read_checked(
        address,
        (12 + 6 * file.sizes.length + offset) as u64,
        HEADER,
    )?;
    let mut cursor = file.cursor(&header, HEADER);
    let [
        _version,
        _client,
        entry_size,
        index_bits,
        inline,
        min_entries,
        min_pointers,
        page_bits,
    ] = *cursor.signature(b"EAHD")?.array()?;
    let Some(address) = cursor.skip(6 * file.sizes.length)?.optional_address()? else {
        return Ok(());
    };
    let is_possible = min_entries.is_power_of_two()
        && min_pointers.is_power_of_two()
        && (min_entries.ilog2()..=64).contains(&index_bits.into());
    if !is_possible {
        return Err(cursor.invalid("its parameters are impossible"));
    }
    let levels = 1 + u32::from(index_bits) - min_entries.ilog2();
    let direct_levels = 2 * min_pointers.ilog2();
    let pointers =
        2 * (usize::from(min_pointers) - 1) + levels.saturating_sub(direct_levels) as usize;
    let entries = Entries::new(file, entry_size, page_bits, DATA)?;
    let mut array = Array {
        entries,
        prefix: 6 + offset + usize::from(index_bits).div_ceil(8),
        seen: FxHashSet::default(),
    };

    let inline_bytes = usize::from(inline) * usize::from(entry_size);
    let block = file.read_checked(
        address,
        (6 + offset + inline_bytes + pointers * offset) as u64,
        INDEX,
    )?;
    let mut cursor = file.cursor(&block, INDEX);
    array.entries.visit(
        cursor
            .signature(b"EAIB")?
            .skip(2 + offset)?
            .take(inline_bytes)?,
        0,
        visit,
    )?;
    let mut first = u64::from(inline);
    for number in 0..levels {
        let level = Level {
            first,
            blocks: 1 << (number / 2),
            block_entries: u64::from(min_entries) << number.div_ceil(2),
        };
        if number < direct_levels {
            array.data_blocks(level, &mut cursor, &[], visit)?;
        } else if let Some(address) = cursor.optional_address()? {
            array.secondary_block(level, address, visit)?;
        }
        first = first.saturating_add(level.blocks.saturating_mul(level.block_entries));
    }
    Ok(())
}

impl Array<'_> {
    fn secondary_block(
        &mut self,
        level: Level,
        address: u64,
        visit: &mut EntryVisitor<'_>,
    ) -> Result<()> {
        let file = self.entries.file;
        let bitmap_bytes = level.blocks * self.entries.pages(level.block_entries).div_ceil(8);
        let length = self.prefix as u64 + bitmap_bytes + level.blocks * file.sizes.offset as u64;
        let block = file.read_checked(address, length, SECONDARY)?;
        let mut cursor = file.cursor(&block, SECONDARY);
        let bitmap = cursor
            .signature(b"EASB")?
            .skip(self.prefix - 4)?
            .take(bitmap_bytes as usize)?;
        self.data_blocks(level, &mut cursor, bitmap, visit)
    }

    fn data_blocks(
        &mut self,
        level: Level,
        addresses: &mut Cursor<'_>,
        bitmap: &[u8],
        visit: &mut EntryVisitor<'_>,
    ) -> Result<()> {
        let entries = &self.entries;
        let count = level.block_entries;
        for number in 0..level.blocks {
            let Some(address) = addresses.optional_address()? else {
                continue;
            };
            if !self.seen.insert(address) {
                return Err(addresses.invalid("a data block is linked twice"));
            }
            let first = level.first.saturating_add(number.saturating_mul(count));
            let pages = entries.pages(count);
            let length = self.prefix as u64 + if pages == 0 { count * entries.size } else { 0 };
            let block = entries.file.read_checked(address, length, DATA)?;
            entries.visit(
                entries
                    .file
                    .cursor(&block, DATA)
                    .signature(b"EADB")?
                    .skip(self.prefix - 4)?
                    .rest(),
                first,
                visit,
            )?;
            entries.visit_pages(
                address + length + 4,
                (first, count),
                (bitmap, number * pages),
                visit,
            )?;
        }
        Ok(())
    }
}
