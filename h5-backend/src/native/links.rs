//! A group's links, in whichever of the three ways they are stored.

use h5q_core::backend::Links;

use super::dense::Dense;
use super::file::File;
use super::header::Header;
use super::message::{kind, link};
use super::symbol_table;
use crate::Result;

/// Adds every link that can be read, and then returns the first fault.
pub(super) fn read(file: &File, header: &Header, links: &mut Links) -> Result<()> {
    if let Some(table) = header.find(kind::SYMBOL_TABLE) {
        return symbol_table::read(file, header.body(table), links);
    }
    let mut add_message = |bytes: &[u8]| {
        link::parse(file, bytes).and_then(|(name, target)| link::add(links, name, target))
    };
    let compact = header
        .all(kind::LINK)
        .map(|message| add_message(header.body(message)))
        .fold(Ok(()), Result::and);
    let Some(info) = header.find(kind::LINK_INFO) else {
        return compact;
    };
    let Some(dense) = Dense::read(file, header.body(info), 8, "link info message")? else {
        return compact;
    };
    // The index has them by hash. By their place in the heap they are read in one pass, and nearly sorted.
    let mut ids = Vec::new();
    let listed = dense
        .names
        .visit(&mut |mut record| record.skip(4)?.array::<7>().map(|id| ids.push(*id)));
    ids.sort_unstable_by_key(|&[_, a, b, c, d, ..]| u32::from_le_bytes([a, b, c, d]));
    let mut allowance = Dense::allowance(file);
    ids.iter()
        .map(|id| add_message(&dense.object(id, &mut allowance)?))
        .fold(compact.and(listed), Result::and)
}
