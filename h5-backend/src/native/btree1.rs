//! Version 1 B-trees, which index old groups and chunks.

use rustc_hash::FxHashSet;

use super::cursor::Cursor;
use super::file::File;
use crate::Result;

const STRUCTURE: &str = "version 1 B-tree node";

/// Takes the key before a leaf's child, and the child's address.
type Visitor<'a> = dyn FnMut(Cursor<'_>, u64) -> Result<()> + 'a;

#[derive(Clone, Copy)]
pub(super) enum NodeType {
    Group = 0,
    Chunk = 1,
}

/// Visits every child of every leaf. It goes on past damage, and then returns the first fault.
pub(super) fn visit(
    file: &File,
    root: u64,
    node_type: NodeType,
    key_size: usize,
    visit: &mut Visitor<'_>,
) -> Result<()> {
    let mut pending = vec![(root, None)];
    let mut seen = FxHashSet::default();
    let mut outcome = Ok(());
    let prefix_size = 8 + 2 * file.sizes.offset as u64;
    let entry_size = (key_size + file.sizes.offset) as u64;
    while let Some((address, expected_level)) = pending.pop() {
        let mut read_node = || {
            let prefix = file.read(address, prefix_size, STRUCTURE)?;
            let mut cursor = file.cursor(&prefix, STRUCTURE);
            let [found_type, level] = *cursor.signature(b"TREE")?.array()?;
            let count = cursor.u16()?;
            let is_misplaced =
                expected_level.is_some_and(|expected| level != expected || !seen.insert(address));
            if found_type != node_type as u8 || is_misplaced {
                return Err(cursor.invalid("it does not belong here"));
            }
            let entries = file.read(
                address + prefix_size,
                u64::from(count) * entry_size,
                STRUCTURE,
            )?;
            let mut cursor = file.cursor(&entries, STRUCTURE);
            let mut outcome = Ok(());
            for _ in 0..count {
                let key = cursor.part(key_size)?;
                let child = cursor.address()?;
                match level.checked_sub(1) {
                    Some(below) => pending.push((child, Some(below))),
                    None => outcome = outcome.and(visit(key, child)),
                }
            }
            outcome
        };
        outcome = outcome.and(read_node());
    }
    outcome
}
