//! The metadata cache image: structures that a writer saved in one block instead of at their own addresses.
//!
//! What lies at those addresses is then stale or was never written, so the image is laid over the file.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use h5q_storage::{ByteSource, Change, Site};

use super::file::File;
use super::header::Header;
use super::message::kind;
use crate::Result;

const STRUCTURE: &str = "metadata cache image";

/// The true content of one structure.
struct Patch {
    position: u64,
    bytes: Vec<u8>,
}

impl Patch {
    fn end(&self) -> u64 {
        self.position.saturating_add(self.bytes.len() as u64)
    }
}

/// Makes `file` read through the image, if the superblock extension at this address names one.
pub(super) fn apply(file: &mut File, extension: u64) -> Result<()> {
    let header = file.retrying(|| Header::at(file, extension))?;
    let Some(message) = header.find(kind::CACHE_IMAGE) else {
        return Ok(());
    };
    let mut cursor = file.cursor(header.body(message), STRUCTURE);
    cursor.version(0..=0)?;
    // A writer that has not closed the file has not written the image either.
    let Some(address) = cursor.optional_address()? else {
        return Ok(());
    };
    let block = file.read_checked(address, cursor.length()?.saturating_sub(4), STRUCTURE)?;
    let patches = parse(file, &block)?;
    file.set_source(Arc::new(Patched {
        below: Arc::clone(file.source()),
        patches,
    }));
    Ok(())
}

/// The image's entries, sorted by position.
fn parse(file: &File, block: &[u8]) -> Result<Vec<Patch>> {
    let mut cursor = file.cursor(block, STRUCTURE);
    cursor.signature(b"MDCI")?.version(0..=0)?;
    let mut patches = Vec::new();
    for _ in 0..cursor.skip(1 + file.sizes.length)?.u32()? {
        // The skipped fields only tell libhdf5 how to rank and flush the entry.
        let parent_count = usize::from(cursor.skip(8)?.u16()?);
        let address = cursor.skip(4)?.address()?;
        let length = cursor.length()? as usize;
        let bytes = cursor
            .skip(parent_count * file.sizes.offset)?
            .take(length)?;
        patches.push(Patch {
            position: address.saturating_add(file.base),
            bytes: bytes.to_vec(),
        });
    }
    patches.sort_by_key(|patch| patch.position);
    if patches
        .windows(2)
        .any(|pair| pair[0].end() > pair[1].position)
    {
        return Err(cursor.invalid("its entries overlap"));
    }
    Ok(patches)
}

struct Patched {
    below: Arc<dyn ByteSource>,
    patches: Vec<Patch>,
}

impl ByteSource for Patched {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.below.read_at(offset, buffer)?;
        let end = offset + buffer.len() as u64;
        let first = self.patches.partition_point(|patch| patch.end() <= offset);
        for patch in self.patches[first..]
            .iter()
            .take_while(|patch| patch.position < end)
        {
            let start = patch.position.max(offset);
            let length = (patch.end().min(end) - start) as usize;
            let patched = &patch.bytes[(start - patch.position) as usize..][..length];
            buffer[(start - offset) as usize..][..length].copy_from_slice(patched);
        }
        Ok(())
    }

    fn length(&self) -> u64 {
        self.below.length()
    }

    fn identity(&self) -> u128 {
        self.below.identity()
    }

    fn path(&self) -> &Path {
        self.below.path()
    }

    fn is_slow(&self) -> bool {
        self.below.is_slow()
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.below.prefetch(ranges);
    }

    fn site(&self) -> Option<&dyn Site> {
        self.below.site()
    }

    fn refresh(&self) {
        self.below.refresh();
    }

    fn check(&self) -> Result<Change> {
        self.below.check()
    }
}
