//! Old-style groups: symbol table nodes under a B-tree, with their names in a local heap.

use h5q_core::backend::{Links, Target};
use rustc_hash::FxHashSet;

use super::btree1::{self, NodeType};
use super::file::File;
use super::local_heap;
use super::message::link;
use crate::Result;

const NODE: &str = "symbol table node";

/// Adds the links of the group with this symbol table message.
pub(super) fn read(file: &File, message: &[u8], links: &mut Links) -> Result<()> {
    const SOFT_LINK: u32 = 2;
    let mut cursor = file.cursor(message, "symbol table message");
    let tree = cursor.address()?;
    let heap = local_heap::read(file, cursor.address()?)?;
    // Names do not overlap, so together they cannot be longer than their heap.
    let mut unclaimed = heap.len();
    let mut name_at = |offset: u64| {
        let mut cursor = file.cursor(&heap, local_heap::STRUCTURE);
        let name = cursor.skip(offset as usize)?.name(1)?;
        unclaimed = unclaimed
            .checked_sub(name.len() + 1)
            .ok_or_else(|| cursor.invalid("its names overlap"))?;
        Ok::<_, h5q_core::Fault>(name)
    };
    let entry_size = file.sizes.length + file.sizes.offset + 24;
    let mut seen = FxHashSet::default();
    btree1::visit(
        file,
        tree,
        NodeType::Group,
        file.sizes.length,
        &mut |_, address| {
            let prefix = file.read(address, 8, NODE)?;
            let mut cursor = file.cursor(&prefix, NODE);
            cursor.signature(b"SNOD")?.version(1..=1)?;
            if !seen.insert(address) {
                return Err(cursor.invalid("it is linked twice"));
            }
            let entries = file.read(
                address + 8,
                u64::from(cursor.skip(1)?.u16()?) * entry_size as u64,
                NODE,
            )?;
            let add = |entry| {
                let mut entry = file.cursor(entry, NODE);
                let name = name_at(entry.length()?)?;
                let header = entry.optional_address()?;
                let target = match entry.u32()? {
                    SOFT_LINK => Target::Soft(name_at(entry.skip(4)?.uint(4)?)?.into()),
                    _ => {
                        Target::Hard(header.ok_or_else(|| entry.invalid("a link has no address"))?)
                    }
                };
                link::add(links, name, target)
            };
            entries
                .chunks_exact(entry_size)
                .map(add)
                .fold(Ok(()), Result::and)
        },
    )
}
