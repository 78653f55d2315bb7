//! The mappings of a virtual dataset, which lie in one object of the global heap.

use std::rc::Rc;

use super::selection;
use crate::Result;
use crate::native::checksum::{agree, lookup3};
use crate::native::cursor::Cursor;
use crate::native::file::File;
use crate::virtual_dataset::{Mapping, SourceName};

/// Version 1 can take a name from an earlier mapping, or leave out the file's.
const SHARED_FILE: u8 = 1;
const SHARED_DATASET: u8 = 2;
const SAME_FILE: u8 = 4;

pub(in crate::native) fn parse(file: &File, block: &[u8]) -> Result<Vec<Mapping>> {
    let (body, checksum) = block.split_at(block.len().saturating_sub(4));
    let cursor = &mut file.cursor(body, "virtual dataset mapping");
    if !agree(lookup3(body), checksum) {
        return Err(cursor.invalid("its checksum does not match"));
    }
    let version = cursor.version(0..=1)?;
    let mut mappings = Vec::new();
    for _ in 0..cursor.length()? {
        let flags = if version == 0 { 0 } else { cursor.u8()? };
        let name = source_name(cursor, flags, &mappings)?;
        mappings.push(Mapping {
            name,
            source: selection::parse(cursor)?,
            target: selection::parse(cursor)?,
        });
    }
    Ok(mappings)
}

fn source_name(cursor: &mut Cursor<'_>, flags: u8, earlier: &[Mapping]) -> Result<SourceName> {
    let mut name = |shared_flag: u8, part: fn(&SourceName) -> &Rc<[u8]>| {
        if flags & shared_flag == 0 {
            return cursor.name(1).map(Rc::from);
        }
        let lender = earlier
            .get(cursor.length()? as usize)
            .ok_or_else(|| cursor.invalid("it shares no earlier name"))?;
        Ok(Rc::clone(part(&lender.name)))
    };
    Ok(SourceName {
        file: if flags & SAME_FILE == 0 {
            name(SHARED_FILE, |name| &name.file)?
        } else {
            Rc::from(&b"."[..])
        },
        dataset: name(SHARED_DATASET, |name| &name.dataset)?,
    })
}
