//! Object headers, versions 1 and 2: the list of messages that make up an object.

use h5q_core::Fault;
use h5q_core::backend::Kind;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::file::File;
use super::message::kind;
use crate::model::limits::{self, MAX_STRUCTURE_BYTES};
use crate::{Result, damaged};
use h5q_storage::Bytes;

const STRUCTURE: &str = "object header";
const CONTINUATION: &str = "object header continuation";

/// Where a message lies in its header. Nothing of its content is decoded until it is needed.
#[derive(Clone, Copy)]
pub(super) struct Message {
    pub(super) kind: u16,
    length: u16,
    flags: u8,
    chunk: u32,
    start: u32,
}

impl Message {
    /// Whether its body only says where the real message is.
    pub(super) fn is_shared(self) -> bool {
        self.flags & 0b10 != 0
    }
}

#[derive(Default)]
pub(super) struct Header {
    chunks: SmallVec<[Bytes; 4]>,
    messages: Vec<Message>,
    /// A bit for each kind of message that is present.
    kinds: u32,
    pub(super) link_count: u32,
    /// Why the messages of some continuation are missing.
    pub(super) damage: Option<Fault>,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    One,
    Two { has_creation_order: bool },
}

impl Header {
    /// The header at `address`.
    pub(super) fn at(file: &File, address: u64) -> Result<Self> {
        let mut header = Self::default();
        header.read(file, address)?;
        Ok(header)
    }

    /// Makes this header empty again.
    pub(super) fn clear(&mut self) {
        self.chunks.clear();
        self.messages.clear();
        self.kinds = 0;
    }

    /// Reads the header at `address` into this empty one, which is large enough to be worth not moving.
    pub(super) fn read(&mut self, file: &File, address: u64) -> Result<()> {
        self.messages.reserve(16);
        let prefix = file.read_up_to(address, 34, STRUCTURE)?;
        let mut cursor = file.cursor(&prefix, STRUCTURE);
        let version = if prefix.starts_with(b"OHDR") {
            cursor.skip(4)?.version(2..=2)?;
            let flags = cursor.u8()?;
            let times = usize::from(flags >> 5 & 1) * 16;
            let phase_change = usize::from(flags >> 4 & 1) * 4;
            let length = cursor
                .skip(times + phase_change)?
                .uint(1 << (flags & 0b11))?;
            let start = prefix.len() - cursor.rest().len();
            let version = Version::Two {
                has_creation_order: flags & 0b100 != 0,
            };
            self.link_count = 1;
            self.add(
                file,
                file.read_checked(address, length.saturating_add(start as u64), STRUCTURE)?,
                start,
                version,
            )?;
            version
        } else if cursor.u8()? == 1 {
            self.link_count = cursor.skip(3)?.u32()?;
            self.add(
                file,
                file.read(address + 16, cursor.u32()?.into(), STRUCTURE)?,
                0,
                Version::One,
            )?;
            Version::One
        } else {
            return Err(damaged(format_args!(
                "damaged {STRUCTURE} at {address}: no known version or signature"
            )));
        };
        self.damage = None;
        if self.has(kind::CONTINUATION)
            && let Err(damage) = self.read_continuations(file, version)
        {
            self.damage = Some(damage);
        }
        if let Some(count) = self.find(kind::REFERENCE_COUNT) {
            self.link_count = file
                .cursor(self.body(count), "reference count message")
                .skip(1)?
                .u32()?;
        }
        Ok(())
    }

    fn read_continuations(&mut self, file: &File, version: Version) -> Result<()> {
        /// Most headers have fewer chunks than this, and are spared the set that detects cycles.
        const FEW: usize = 8;
        let mut next = 0;
        let mut total = 0_u64;
        let mut seen = FxHashSet::default();
        while let Some(found) = self.messages[next..]
            .iter()
            .position(|message| message.kind == kind::CONTINUATION)
        {
            next += found + 1;
            let mut cursor = file.cursor(self.body(self.messages[next - 1]), CONTINUATION);
            let address = cursor.address()?;
            let length = cursor.length()?;
            total = total.saturating_add(length);
            let is_repeated = self.chunks.len() > FEW && !seen.insert(address);
            if is_repeated || total > file.len() {
                file.check_range(address, length, CONTINUATION)?;
                return Err(cursor.invalid("the chunks overlap or form a cycle"));
            }
            limits::check(STRUCTURE, total, MAX_STRUCTURE_BYTES)?;
            if version == Version::One {
                self.add(file, file.read(address, length, CONTINUATION)?, 0, version)?;
            } else {
                let chunk = file.read_checked(address, length.saturating_sub(4), CONTINUATION)?;
                file.cursor(&chunk, CONTINUATION).signature(b"OCHK")?;
                self.add(file, chunk, 4, version)?;
            }
        }
        Ok(())
    }

    /// Lists the messages of one chunk, which begin at `start`.
    fn add(&mut self, file: &File, chunk: Bytes, start: usize, version: Version) -> Result<()> {
        let index = self.chunks.len() as u32;
        let rest = chunk.get(start..).unwrap_or_default();
        let word = |low, high| u16::from_le_bytes([low, high]);
        let is_sound = match version {
            Version::One => self.list(index, start, rest, |prefix: &[u8; 8]| {
                (
                    word(prefix[0], prefix[1]),
                    word(prefix[2], prefix[3]),
                    prefix[4],
                )
            }),
            Version::Two {
                has_creation_order: false,
            } => self.list(index, start, rest, |prefix: &[u8; 4]| {
                (prefix[0].into(), word(prefix[1], prefix[2]), prefix[3])
            }),
            Version::Two {
                has_creation_order: true,
            } => self.list(index, start, rest, |prefix: &[u8; 6]| {
                (prefix[0].into(), word(prefix[1], prefix[2]), prefix[3])
            }),
        };
        self.chunks.push(chunk);
        if is_sound {
            Ok(())
        } else {
            Err(file
                .cursor(&[], STRUCTURE)
                .invalid("a message runs past the end of its chunk"))
        }
    }

    /// `prefix` reads a message's kind, length and flags. Returns whether the messages fit the chunk.
    fn list<const N: usize>(
        &mut self,
        chunk: u32,
        start: usize,
        mut rest: &[u8],
        prefix: impl Fn(&[u8; N]) -> (u16, u16, u8),
    ) -> bool {
        let end = start + rest.len();
        let mut kinds = self.kinds;
        while rest.len() >= N {
            // With room at hand the inner loop makes no call, and so keeps everything in registers.
            self.messages.reserve(1);
            while self.messages.len() < self.messages.capacity()
                && let Some((bytes, after)) = rest.split_first_chunk()
            {
                let (kind, length, flags) = prefix(bytes);
                let Some(next) = after.get(length.into()..) else {
                    self.kinds = kinds;
                    return false;
                };
                // No kind that has a use here is beyond the bits of `kinds`.
                if kind != kind::NIL && u32::from(kind) < u32::BITS {
                    kinds |= 1 << kind;
                    self.messages.push(Message {
                        kind,
                        length,
                        flags,
                        chunk,
                        start: (end - after.len()) as u32,
                    });
                }
                rest = next;
            }
        }
        self.kinds = kinds;
        true
    }

    /// What sort of object the messages describe.
    pub(super) fn object_kind(&self) -> Kind {
        if self.has(kind::SYMBOL_TABLE) || self.has(kind::LINK_INFO) || self.has(kind::LINK) {
            Kind::Group
        } else if self.has(kind::DATASPACE) || self.has(kind::LAYOUT) {
            Kind::Dataset
        } else {
            Kind::Datatype
        }
    }

    pub(super) fn has(&self, kind: u16) -> bool {
        self.kinds >> kind & 1 == 1
    }

    pub(super) fn all(&self, kind: u16) -> impl Iterator<Item = Message> {
        self.messages
            .iter()
            .copied()
            .filter(move |message| message.kind == kind)
    }

    pub(super) fn find(&self, kind: u16) -> Option<Message> {
        if self.has(kind) {
            self.all(kind).next()
        } else {
            None
        }
    }

    #[inline]
    pub(super) fn body(&self, message: Message) -> &[u8] {
        &self.chunks[message.chunk as usize][message.start as usize..][..message.length.into()]
    }
}
