//! Dense storage of links and attributes.

use h5q_storage::Bytes;

use super::btree2::BTree2;
use super::file::File;
use super::fractal_heap::FractalHeap;
use crate::{Result, damaged};

/// Messages in a fractal heap, and a B-tree of the hashes of their names.
pub(super) struct Dense<'a> {
    heap: FractalHeap<'a>,
    pub(super) names: BTree2<'a>,
}

impl<'a> Dense<'a> {
    /// Opens what a link info or attribute info message points at. The two messages differ only in one field's width.
    pub(super) fn read(
        file: &'a File,
        info: &[u8],
        creation_index_width: usize,
        structure: &'static str,
    ) -> Result<Option<Box<Self>>> {
        let mut cursor = file.cursor(info, structure);
        cursor.version(0..=0)?;
        let skipped = usize::from(cursor.u8()? & 1) * creation_index_width;
        let Some(heap) = cursor.skip(skipped)?.optional_address()? else {
            return Ok(None);
        };
        Ok(Some(Box::new(Self {
            heap: FractalHeap::read(file, heap)?,
            names: BTree2::read(file, cursor.address()?)?,
        })))
    }

    /// The budget of heap bytes that all records together may point at.
    ///
    /// In a damaged file, millions of records can point at one large object. A sound heap fits into the file, unless it is
    /// compressed, for which a small file gets some room.
    pub(super) fn allowance(file: &File) -> u64 {
        file.len().max(64 << 20)
    }

    pub(super) fn object(&self, id: &[u8], allowance: &mut u64) -> Result<Bytes> {
        let overlap = || damaged("damaged fractal heap: its objects overlap");
        if *allowance == 0 {
            return Err(overlap());
        }
        self.heap
            .object(id)
            .inspect(|bytes| *allowance = allowance.saturating_sub(bytes.len() as u64))
    }
}
