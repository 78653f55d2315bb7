//! Shared messages: those in a committed datatype's header, and those in the file's shared heaps.

use super::file::File;
use super::fractal_heap::FractalHeap;
use super::header::Header;
use super::message::kind;
use super::open_file::{NativeFile, SharedHeap};
use crate::{Result, damaged};
use h5q_storage::Bytes;

impl NativeFile {
    /// Parses a message, after following it to where it really is if it is shared.
    #[inline]
    pub(super) fn parse_message<T>(
        &self,
        kind: u16,
        bytes: &[u8],
        is_shared: bool,
        parse: impl Fn(&File, &[u8]) -> Result<T>,
    ) -> Result<T> {
        if is_shared {
            parse(&self.file, &self.shared_message(kind, bytes, 0)?)
        } else {
            parse(&self.file, bytes)
        }
    }

    pub(super) fn shared_message(&self, kind: u16, pointer: &[u8], hops: u32) -> Result<Bytes> {
        const IN_HEAP: u8 = 1;
        const MAX_HOPS: u32 = 4;
        let mut cursor = self.file.cursor(pointer, "shared message");
        let address = match (cursor.version(1..=3)?, cursor.u8()?) {
            (1, _) => cursor.skip(6 + self.file.sizes.length)?.address()?,
            (3, IN_HEAP) => return self.shared_heap_object(kind, cursor.take(8)?),
            _ => cursor.address()?,
        };
        let header = Header::at(&self.file, address)?;
        match header.find(kind) {
            Some(message) if !message.is_shared() => Ok(header.body(message).to_owned().into()),
            Some(message) if hops < MAX_HOPS => {
                self.shared_message(kind, header.body(message), hops + 1)
            }
            _ => Err(cursor.invalid("it points at no such message")),
        }
    }

    pub(super) fn shared_heap_object(&self, kind: u16, id: &[u8]) -> Result<Bytes> {
        let flag = 1
            << if kind == kind::OLD_FILL_VALUE {
                kind::FILL_VALUE
            } else {
                kind
            };
        let heaps = self
            .shared_heaps
            .get_or_init(|| self.read_shared_table())
            .as_ref()
            .map_err(Clone::clone)?;
        let address = heaps
            .iter()
            .find(|heap| heap.kinds & flag != 0)
            .and_then(|heap| heap.address);
        FractalHeap::read(
            &self.file,
            address.ok_or_else(|| damaged("a shared message has no heap"))?,
        )?
        .object(id)
    }

    fn read_shared_table(&self) -> Result<Vec<SharedHeap>> {
        const STRUCTURE: &str = "shared message table";
        let file = &self.file;
        let Some(address) = self.superblock.extension else {
            return Ok(Vec::new());
        };
        let extension = Header::at(file, address)?;
        let Some(message) = extension.find(kind::SHARED_MESSAGE_TABLE) else {
            return Ok(Vec::new());
        };
        let mut cursor = file.cursor(extension.body(message), STRUCTURE);
        let address = cursor.skip(1)?.address()?;
        let count = u64::from(cursor.u8()?);
        let table = file.read_checked(
            address,
            4 + count * (14 + 2 * file.sizes.offset as u64),
            STRUCTURE,
        )?;
        let mut cursor = file.cursor(&table, STRUCTURE);
        cursor.signature(b"SMTB")?;
        (0..count)
            .map(|_| {
                Ok(SharedHeap {
                    kinds: cursor.skip(2)?.u16()?,
                    address: cursor.skip(10 + file.sizes.offset)?.optional_address()?,
                })
            })
            .collect()
    }
}
