//! Variable-length data and references, as they are stored in a file.

use super::cursor::Cursor;
use super::global_heap;
use super::header::Header;
use super::links;
use super::open_file::NativeFile;
use crate::Result;
use crate::model::datatype::Reference;
use crate::model::decode::Indirect;
use h5q_core::backend::Links;
use h5q_storage::Bytes;

impl NativeFile {
    /// The object that the global heap ID at the cursor names; `None` for the null ID.
    #[inline(always)]
    fn heap_object(&self, id: &mut Cursor<'_>) -> Result<Option<Bytes>> {
        let address = id.optional_address()?.filter(|&address| address != 0);
        let number = id.u32()?;
        address
            .map(|address| {
                self.file
                    .retrying(|| global_heap::object(&self.file, address, number))
            })
            .transpose()
    }

    fn first_path(&self, address: u64) -> Option<String> {
        self.first_paths
            .get(address, self.superblock.root, |object| {
                let mut found = Links::default();
                _ = Header::at(&self.file, object)
                    .and_then(|header| links::read(&self.file, &header, &mut found));
                found
            })
    }

    fn referenced_address(&self, kind: Reference, cursor: &mut Cursor<'_>) -> Result<Option<u64>> {
        const OBJECT: u8 = 2;
        const EXTERNAL: u8 = 1;
        // What a heap object holds starts with the address, after the address's width in revised references.
        let address_in = |object: Option<Bytes>, at| {
            object.map_or(Ok(None), |bytes| {
                self.file
                    .cursor(&bytes, "reference")
                    .skip(at)?
                    .optional_address()
            })
        };
        match kind {
            Reference::Object => cursor.optional_address(),
            Reference::Region => address_in(self.heap_object(cursor)?, 0),
            Reference::Revised => match *cursor.array()? {
                [0, _] => Ok(None),
                [_, flags] if flags & EXTERNAL != 0 => Ok(None),
                [OBJECT, _] => cursor.skip(1)?.optional_address(),
                _ => address_in(self.heap_object(cursor.skip(4)?)?, 1),
            },
        }
    }
}

impl Indirect for NativeFile {
    type Bytes = Bytes;

    #[inline]
    fn sequence(&self, descriptor: &[u8], element_size: usize) -> Result<Bytes> {
        let mut cursor = self.file.cursor(descriptor, "variable-length element");
        let length = (cursor.u32()? as usize).saturating_mul(element_size);
        match if length == 0 {
            None
        } else {
            self.heap_object(&mut cursor)?
        } {
            Some(object) => object
                .slice(0, length)
                .ok_or_else(|| cursor.invalid("it is longer than its heap object")),
            None => Ok(Vec::new().into()),
        }
    }

    fn text(&self, descriptor: &[u8]) -> Result<Bytes> {
        self.sequence(descriptor, 1)
    }

    fn referent(&self, kind: Reference, descriptor: &[u8]) -> Result<Option<String>> {
        let address =
            self.referenced_address(kind, &mut self.file.cursor(descriptor, "reference"))?;
        Ok(address
            .filter(|&address| address != 0)
            .and_then(|address| self.first_path(address)))
    }
}
