//! What the fixed and the extensible array have in common.

use crate::native::cursor::Cursor;
use crate::native::file::File;
use crate::{Result, damaged};

/// Takes an array index and the entry there.
pub(super) type EntryVisitor<'a> = dyn FnMut(u64, Cursor<'_>) -> Result<()> + 'a;

/// The entries of both kinds of array, as they lie in a block or in pages behind one.
pub(super) struct Entries<'a> {
    pub(super) file: &'a File,
    pub(super) size: u64,
    per_page: u64,
    structure: &'static str,
}

impl<'a> Entries<'a> {
    pub(super) fn new(
        file: &'a File,
        size: u8,
        page_bits: u8,
        structure: &'static str,
    ) -> Result<Self> {
        if usize::from(size) < file.sizes.offset || page_bits > 31 {
            return Err(damaged(format_args!(
                "damaged {structure}: its entries or pages have an impossible size"
            )));
        }
        Ok(Self {
            file,
            size: size.into(),
            per_page: 1 << page_bits,
            structure,
        })
    }

    /// How many pages a block of `count` entries has; none if they lie in the block itself.
    pub(super) fn pages(&self, count: u64) -> u64 {
        if count > self.per_page {
            count.div_ceil(self.per_page)
        } else {
            0
        }
    }

    pub(super) fn visit(
        &self,
        bytes: &[u8],
        first: u64,
        visit: &mut EntryVisitor<'_>,
    ) -> Result<()> {
        let entries = bytes
            .chunks_exact(self.size as usize)
            .map(|entry| self.file.cursor(entry, self.structure));
        entries
            .enumerate()
            .try_for_each(|(at, entry)| visit(first.saturating_add(at as u64), entry))
    }

    /// Visits `count` entries in pages from `address` on. Page 0 is written if bit `first_bit` is set.
    pub(super) fn visit_pages(
        &self,
        address: u64,
        (first, count): (u64, u64),
        (bitmap, first_bit): (&[u8], u64),
        visit: &mut EntryVisitor<'_>,
    ) -> Result<()> {
        let is_written = |bit: u64| {
            bitmap
                .get((bit / 8) as usize)
                .is_some_and(|byte| byte << (bit % 8) & 0x80 != 0)
        };
        for page in (0..self.pages(count)).filter(|page| is_written(first_bit + page)) {
            let before = page * self.per_page;
            let at = address.saturating_add(page.saturating_mul(self.per_page * self.size + 4));
            let bytes = self.file.read_checked(
                at,
                self.per_page.min(count - before) * self.size,
                self.structure,
            )?;
            self.visit(&bytes, first.saturating_add(before), visit)?;
        }
        Ok(())
    }
}
