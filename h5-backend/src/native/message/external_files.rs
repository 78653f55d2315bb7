//! The external data files message.

use std::rc::Rc;

use crate::Result;
use crate::model::dataset::UNLIMITED;
use crate::native::file::File;
use crate::native::local_heap;

/// A stretch of another file that holds the next bytes of a dataset.
pub(in crate::native) struct Segment {
    pub(in crate::native) name: Rc<[u8]>,
    pub(in crate::native) offset: u64,
    /// Perhaps [`UNLIMITED`].
    pub(in crate::native) length: u64,
}

pub(in crate::native) fn parse(file: &File, bytes: &[u8]) -> Result<Vec<Segment>> {
    const MAX_NAME_BYTES: usize = 4096;
    let mut cursor = file.cursor(bytes, "external data files message");
    cursor.version(1..=1)?;
    let count = cursor.skip(5)?.u16()?;
    let names = local_heap::read(file, cursor.address()?)?;
    let segment = |_| {
        let name = file
            .cursor(&names, local_heap::STRUCTURE)
            .skip(cursor.length()? as usize)?
            .name(1)?;
        if name.len() > MAX_NAME_BYTES {
            return Err(cursor.invalid("a name is too long"));
        }
        let offset = cursor.length()?;
        Ok(Segment {
            name: name.into(),
            offset,
            length: cursor.length_or_unlimited()?.unwrap_or(UNLIMITED),
        })
    };
    (0..count).map(segment).collect()
}
