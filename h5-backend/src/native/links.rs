//! A group's links, in whichever of the three ways they are stored.

use h5q_core::backend::{Links, Target};

use super::btree2::BTree2;
use super::file::File;
use super::fractal_heap::FractalHeap;
use super::header::Header;
use super::message::{kind, link};
use super::symbol_table;
use crate::{Result, damaged};

/// Adds every link that can be read, and then returns the first fault.
pub(super) fn read(file: &File, header: &Header, links: &mut Links) -> Result<()> {
    if let Some(table) = header.find(kind::SYMBOL_TABLE) {
        return symbol_table::read(file, header.body(table), links);
    }
    let mut add_message =
        |bytes: &[u8]| link::parse(file, bytes).and_then(|(name, target)| add(links, name, target));
    let compact =
        header.all(kind::LINK).map(|message| add_message(header.body(message))).fold(Ok(()), Result::and);
    let Some(info) = header.find(kind::LINK_INFO) else { return compact };
    let Some(dense) = Dense::read(file, header.body(info), 8, "link info message")? else { return compact };
    // The index has them by hash. By their place in the heap they are read in one sweep, and nearly sorted.
    let mut ids = Vec::new();
    let listed = dense.names.visit(&mut |mut record| record.skip(4)?.array::<7>().map(|id| ids.push(*id)));
    ids.sort_unstable_by_key(|&[_, a, b, c, d, ..]| u32::from_le_bytes([a, b, c, d]));
    let mut allowance = Dense::allowance(file);
    ids.iter()
        .map(|id| add_message(&dense.object(id, &mut allowance)?))
        .fold(compact.and(listed), Result::and)
}

/// Refuses the names that no path could spell.
pub(super) fn add(links: &mut Links, name: &[u8], target: Target) -> Result<()> {
    if name.is_empty() || name.contains(&b'/') {
        return Err(damaged(format_args!(
            "damaged link: {:?} cannot be a name",
            h5q_core::text::decode(name)
        )));
    }
    links.push(name, target);
    Ok(())
}

/// Dense storage: messages in a fractal heap, and a B-tree of the hashes of their names.
pub(super) struct Dense<'a> {
    heap: FractalHeap<'a>,
    pub(super) names: BTree2<'a>,
}

impl<'a> Dense<'a> {
    /// Opens what a link info or attribute info message points at. They differ in one field's width.
    pub(super) fn read(
        file: &'a File,
        info: &[u8],
        creation_index_width: usize,
        structure: &'static str,
    ) -> Result<Option<Self>> {
        let mut cursor = file.cursor(info, structure);
        cursor.version(0..=0)?;
        let skipped = usize::from(cursor.u8()? & 1) * creation_index_width;
        let Some(heap) = cursor.skip(skipped)?.optional_address()? else { return Ok(None) };
        Ok(Some(Self { heap: FractalHeap::read(file, heap)?, names: BTree2::read(file, cursor.address()?)? }))
    }

    /// How many bytes all records together may name. Only a filtered heap can exceed the file's size.
    pub(super) fn allowance(file: &File) -> u64 {
        file.len().max(64 << 20)
    }

    pub(super) fn object(&self, id: &[u8], allowance: &mut u64) -> Result<super::cache::Bytes> {
        let overlap = || damaged("damaged fractal heap: its objects overlap");
        if *allowance == 0 {
            return Err(overlap());
        }
        self.heap.object(id).inspect(|bytes| *allowance = allowance.saturating_sub(bytes.len() as u64))
    }
}
