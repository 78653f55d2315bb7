//! Local heaps, which hold the names of old-style groups and of external files.

use h5q_storage::Bytes;

use super::file::File;
use crate::Result;

pub(super) const STRUCTURE: &str = "local heap";

/// The data segment of the heap at `address`.
pub(super) fn read(file: &File, address: u64) -> Result<Bytes> {
    let prefix = file.read(
        address,
        (8 + 2 * file.sizes.length + file.sizes.offset) as u64,
        STRUCTURE,
    )?;
    let mut cursor = file.cursor(&prefix, STRUCTURE);
    cursor.signature(b"HEAP")?.version(0..=0)?;
    let size = cursor.skip(3)?.length()?;
    file.read(cursor.skip(file.sizes.length)?.address()?, size, STRUCTURE)
}
