//! An open zip, and its members as files.

use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::{Fault, FaultKind};

use super::directory::{self, Member, damaged};
use super::inflate::{Deflated, Wrapper, check_crc};
use super::unpacked::Unpacked;
use crate::cached_file::zeroed;
use crate::keys::{hashed_identity, resolve_key, too_long};
use crate::source::{ByteSource, Change, Site, changed};
use crate::url::joined;

pub(crate) struct Zip {
    pub(crate) file: Arc<dyn ByteSource>,
    /// Sorted by name.
    members: Vec<Member>,
    unpack_limit: u64,
}

/// How a member's content is to be got at.
enum Content {
    Stored(Range<u64>),
    Deflated(Deflated),
}

impl Zip {
    pub(crate) fn open(file: Arc<dyn ByteSource>, unpack_limit: u64) -> Result<Arc<Self>, Fault> {
        let members = directory::read(&*file)?;
        log::debug!(
            "{} is a zip of {} files",
            file.path().display(),
            members.len()
        );
        Ok(Arc::new(Self {
            file,
            members,
            unpack_limit,
        }))
    }

    /// The members at all depths below a folder, which is empty or ends in a slash.
    pub(super) fn members_in(&self, folder: &str) -> &[Member] {
        let later = &self.members[self
            .members
            .partition_point(|member| *member.name < *folder)..];
        &later[..later.partition_point(|member| member.name.starts_with(folder))]
    }

    /// The names of [those members](Self::members_in), from the zip's top.
    pub(crate) fn names_in(&self, folder: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.members_in(folder).iter().map(|member| &*member.name)
    }

    /// The names of the folders directly in a folder.
    pub(super) fn subfolders(&self, folder: &str) -> Vec<String> {
        let mut names = Vec::new();
        let mut rest = self.members_in(folder);
        while let Some(first) = rest.first() {
            let subfolder = first.name[folder.len()..]
                .split_once('/')
                .map(|(name, _)| name);
            let passed =
                subfolder.map_or(1, |name| self.members_in(&format!("{folder}{name}/")).len());
            names.extend(subfolder.map(str::to_owned));
            rest = &rest[passed..];
        }
        names
    }

    pub(super) fn member(&self, name: &str) -> Option<&Member> {
        let index = self
            .members
            .binary_search_by(|member| (*member.name).cmp(name));
        Some(&self.members[index.ok()?])
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.member(name).is_some()
    }

    fn content(&self, member: &Member) -> Result<Content, Fault> {
        let unsupported = |reason: &str| {
            Fault::new(
                FaultKind::Unsupported,
                format_args!("{reason}; unpack the zip first"),
            )
        };
        let range = member.packed_range(&*self.file)?;
        match member.method {
            _ if member.is_encrypted => Err(unsupported("the member is encrypted")),
            0 if member.size == member.packed_size => Ok(Content::Stored(range)),
            0 => Err(damaged("a stored member has two sizes")),
            8 => Ok(Content::Deflated(Deflated {
                file: Arc::clone(&self.file),
                range,
                wrapper: Wrapper::Zip {
                    size: member.size,
                    crc: member.crc,
                },
            })),
            method => {
                let name = match method {
                    9 => "Deflate64",
                    12 => "bzip2",
                    14 => "LZMA",
                    93 => "zstd",
                    95 => "xz",
                    _ => &format!("method {method}"),
                };
                Err(unsupported(&format!(
                    "the member is compressed with {name}, which is not read"
                )))
            }
        }
    }

    /// All of a member's content, in memory.
    pub(super) fn read(&self, member: &Member, limit: u64) -> Result<Vec<u8>, Fault> {
        if member.size > limit {
            return Err(too_long(limit));
        }
        match self.content(member)? {
            Content::Stored(range) => {
                let mut bytes = zeroed(member.size as usize)?;
                self.file.read_at(range.start, &mut bytes)?;
                check_crc(zlib_rs::crc32::crc32(0, &bytes), member.crc).map(|()| bytes)
            }
            Content::Deflated(stream) => {
                let mut bytes = Vec::new();
                _ = stream.inflate(&mut |piece, _| {
                    bytes
                        .try_reserve(piece.len())
                        .map_err(|error| Fault::new(FaultKind::Limit, error))?;
                    bytes.extend_from_slice(piece);
                    Ok(ControlFlow::Continue(()))
                })?;
                Ok(bytes)
            }
        }
    }

    /// Opens a member as a file, or returns `None` if none has this name. One that is stored is read in place.
    pub(crate) fn open_member(
        self: &Arc<Self>,
        name: &str,
    ) -> Result<Option<Arc<dyn ByteSource>>, Fault> {
        let Some(member) = self.member(name) else {
            return Ok(None);
        };
        let (bytes, start): (Arc<dyn ByteSource>, _) = match self.content(member)? {
            Content::Stored(range) => (Arc::clone(&self.file), range.start),
            Content::Deflated(stream) => (Arc::new(Unpacked::new(stream, self.unpack_limit)?), 0),
        };
        Ok(Some(Arc::new(MemberFile {
            zip: Arc::clone(self),
            name: name.to_owned(),
            path: joined(self.file.path(), name),
            bytes,
            start,
            length: member.size,
        })))
    }
}

/// A member of a zip. Its links can lead only to other members.
struct MemberFile {
    zip: Arc<Zip>,
    name: String,
    path: PathBuf,
    /// The zip itself or the unpacked content, and the part of it that is the member.
    bytes: Arc<dyn ByteSource>,
    start: u64,
    length: u64,
}

impl ByteSource for MemberFile {
    fn length(&self) -> u64 {
        self.length
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        if offset.saturating_add(buffer.len() as u64) > self.length {
            return Err(changed("shrank"));
        }
        self.bytes.read_at(self.start + offset, buffer)
    }

    fn head(&self, most: usize) -> Result<Vec<u8>, Fault> {
        let length = self.length.min(most as u64) as usize;
        if self.start == 0 {
            return self.bytes.head(length);
        }
        let mut head = vec![0; length];
        self.read_at(0, &mut head).map(|()| head)
    }

    fn identity(&self) -> u128 {
        hashed_identity(3, (self.zip.file.identity(), &self.name))
    }

    fn version(&self) -> Option<u64> {
        self.zip.file.version()
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn is_slow(&self) -> bool {
        self.bytes.is_slow()
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        let in_zip = |offset: u64| self.start + offset.min(self.length);
        let ranges = ranges
            .iter()
            .map(|range| in_zip(range.start)..in_zip(range.end));
        self.bytes.prefetch(&ranges.collect::<Vec<_>>());
    }

    fn is_in_archive(&self) -> bool {
        true
    }

    fn site(&self) -> Option<&dyn Site> {
        Some(self)
    }

    fn check(&self) -> Result<Change, Fault> {
        self.zip.file.check()
    }
}

impl Site for MemberFile {
    fn open_named(&self, name: &str) -> Result<Arc<dyn ByteSource>, Fault> {
        let member = resolve_key(&self.name, name).filter(|_| !name.starts_with('/'));
        let found = member
            .map(|member| self.zip.open_member(&member))
            .transpose()?;
        let elsewhere = || {
            Fault::new(
                FaultKind::NotFound,
                format_args!("{name} is not in the same zip"),
            )
        };
        found.flatten().ok_or_else(elsewhere)
    }
}
