//! The fixed array, which indexes the chunks of a dataset that has a maximum size.

use super::entries::{Entries, EntryVisitor};
use crate::Result;
use crate::native::file::File;

const HEADER: &str = "fixed array header";
const BLOCK: &str = "fixed array data block";

pub(super) fn visit(file: &File, address: u64, visit: &mut EntryVisitor<'_>) -> Result<()> {
    let header = file.read_checked(
        address,
        (8 + file.sizes.length + file.sizes.offset) as u64,
        HEADER,
    )?;
    let mut cursor = file.cursor(&header, HEADER);
    let [_version, _client, entry_size, page_bits] = *cursor.signature(b"FAHD")?.array()?;
    let entries = Entries::new(file, entry_size, page_bits, BLOCK)?;
    let count = cursor.length()?;
    let Some(address) = cursor.optional_address()? else {
        return Ok(());
    };

    let prefix = 6 + file.sizes.offset;
    let pages = entries.pages(count);
    let length = prefix as u64
        + if pages == 0 {
            count * entries.size
        } else {
            pages.div_ceil(8)
        };
    let block = file.read_checked(address, length, BLOCK)?;
    let body = file
        .cursor(&block, BLOCK)
        .signature(b"FADB")?
        .skip(prefix - 4)?
        .rest();
    match pages {
        0 => entries.visit(body, 0, visit),
        _ => entries.visit_pages(address + length + 4, (0, count), (body, 0), visit),
    }
}
