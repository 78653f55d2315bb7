//! The superblock, versions 0 to 3.

use super::cursor::{Cursor, Sizes};
use super::file::File;
use crate::{Result, unsupported};

const STRUCTURE: &str = "superblock";

pub(super) struct Superblock {
    pub(super) sizes: Sizes,
    pub(super) root: u64,
    pub(super) extension: Option<u64>,
    /// How many bytes the file should have from the superblock on.
    pub(super) length: u64,
    /// Whether a writer has the file open, or died with it open.
    pub(super) is_marked_open: bool,
    /// Whether a special driver wrote it, which may have spread it over several files.
    pub(super) has_driver: bool,
}

impl Superblock {
    pub(super) fn read(file: &File) -> Result<Self> {
        let bytes = file.read_up_to(0, 256, STRUCTURE)?;
        let mut cursor = file.cursor(&bytes, STRUCTURE);
        let version = cursor.skip(8)?.u8()?;
        if version > 3 {
            return Err(cursor.invalid(format_args!("unknown version {version}")));
        }
        cursor.skip(if version < 2 { 4 } else { 0 })?;
        let sizes = Sizes {
            offset: cursor.u8()?.into(),
            length: cursor.u8()?.into(),
        };
        if ![sizes.offset, sizes.length]
            .iter()
            .all(|size| matches!(size, 2 | 4 | 8 | 16 | 32))
        {
            return Err(cursor.invalid("addresses or lengths have an impossible width"));
        }
        let mut cursor = Cursor::new(cursor.rest(), sizes, STRUCTURE);
        let flags = if version < 2 {
            cursor.skip(5)?.u32()?
        } else {
            cursor.u8()?.into()
        };
        let base = cursor.skip(if version == 1 { 4 } else { 0 })?.address()?;
        let extension = cursor.optional_address()?.filter(|_| version >= 2);
        let length = cursor.optional_address()?.unwrap_or(0).saturating_sub(base);
        let has_driver = version < 2 && cursor.optional_address()?.is_some();
        let root = cursor
            .skip(if version < 2 { sizes.length } else { 0 })?
            .address()?;
        // HDF5 1.6 and early 1.8 left 3 in every file that they closed.
        let is_marked_open = if version == 3 {
            flags & 0b101 != 0
        } else {
            flags == 1
        };
        if version >= 2 {
            file.read_checked(0, (bytes.len() - cursor.rest().len()) as u64, STRUCTURE)?;
        }
        Ok(Self {
            sizes,
            root,
            extension,
            length,
            is_marked_open,
            has_driver,
        })
    }

    /// Fails for one part of a file that the family, multi or split driver has spread out.
    pub(super) fn check_whole(&self, file: &File) -> Result<()> {
        let is_part = self.has_driver && self.length > file.len();
        if is_part {
            Err(unsupported(
                "it is one part of a file written with the family or multi driver; join them with h5repart",
            ))
        } else {
            Ok(())
        }
    }
}
