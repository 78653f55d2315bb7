//! The central directory of a zip, as PKWARE's APPNOTE 6.3 describes it, with the ZIP64 extensions.

use h5q_core::{Fault, FaultKind, text};

use crate::cached_file::zeroed;
use crate::source::ByteSource;

pub(super) const MOST_MEMBERS: usize = 2_000_000;
const MOST_DIRECTORY_BYTES: u64 = 256 << 20;

const END_SIGNATURE: &[u8] = b"PK\x05\x06";
const END_BYTES: usize = 22;
const LOCATOR_BYTES: usize = 20;
const LOCAL_HEADER_BYTES: usize = 30;
/// A 32-bit field with this value has its number in a ZIP64 record.
const IN_ZIP64: u64 = u32::MAX as u64;

/// One file in a zip.
pub(super) struct Member {
    /// Its parts are joined by `/`, and none is empty, `.` or `..`.
    pub(super) name: Box<str>,
    /// Where its local header starts.
    pub(super) offset: u64,
    pub(super) packed_size: u64,
    pub(super) size: u64,
    pub(super) crc: u32,
    pub(super) method: u16,
    pub(super) is_encrypted: bool,
}

pub(super) fn damaged(reason: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::Damaged, format_args!("damaged zip: {reason}"))
}

/// Little-endian fields, read from the front.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, length: u64) -> Result<&'a [u8], Fault> {
        let taken = self.0.split_off(..length as usize);
        taken.ok_or_else(|| damaged("a record ends too early"))
    }

    fn skip(&mut self, length: u64) -> Result<&mut Self, Fault> {
        self.take(length).map(|_| self)
    }

    fn number(&mut self, width: u64) -> Result<u64, Fault> {
        let highest_first = self.take(width)?.iter().rev();
        Ok(highest_first.fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn signature(&mut self, signature: &[u8], record: &str) -> Result<&mut Self, Fault> {
        match self.take(4)? == signature {
            true => Ok(self),
            false => Err(damaged(format_args!("{record} lacks its signature"))),
        }
    }
}

fn read_range(zip: &dyn ByteSource, offset: u64, length: u64) -> Result<Vec<u8>, Fault> {
    if offset.saturating_add(length) > zip.length() {
        return Err(damaged("a record lies beyond its end"));
    }
    let mut bytes = zeroed(length as usize)?;
    zip.read_at(offset, &mut bytes).map(|()| bytes)
}

/// Where the directory lies, and how many entries it claims to have.
struct Extent {
    count: u64,
    length: u64,
    offset: u64,
}

fn find_directory(zip: &dyn ByteSource) -> Result<Extent, Fault> {
    // The last record ends with a comment of up to 65,535 bytes.
    let length = zip
        .length()
        .min((LOCATOR_BYTES + END_BYTES) as u64 + u64::from(u16::MAX));
    let tail = read_range(zip, zip.length() - length, length)?;
    let is_end = |record: &[u8]| record.starts_with(END_SIGNATURE);
    let start = tail.windows(END_BYTES).rposition(is_end).ok_or_else(|| {
        let reason = "the zip is truncated or damaged: it does not end with a directory";
        Fault::new(FaultKind::Truncated, reason)
    })?;
    let mut end = Fields(&tail[start..]);
    if end.skip(4)?.number(2)? != 0 {
        let reason = "the zip is split over several files; join them with zip -s 0";
        return Err(Fault::new(FaultKind::Unsupported, reason));
    }
    let locator = &tail[start.saturating_sub(LOCATOR_BYTES)..start];
    if locator.len() < LOCATOR_BYTES || !locator.starts_with(b"PK\x06\x07") {
        return Ok(Extent {
            count: end.skip(4)?.number(2)?,
            length: end.number(4)?,
            offset: end.number(4)?,
        });
    }
    let record = read_range(zip, Fields(locator).skip(8)?.number(8)?, 56)?;
    let mut end = Fields(&record);
    end.signature(b"PK\x06\x06", "its ZIP64 record")?;
    Ok(Extent {
        count: end.skip(28)?.number(8)?,
        length: end.number(8)?,
        offset: end.number(8)?,
    })
}

/// The members, sorted by name. Of several with one name the last counts, since that is how a zip is updated.
pub(super) fn read(zip: &dyn ByteSource) -> Result<Vec<Member>, Fault> {
    let too_large = || {
        let mebibytes = MOST_DIRECTORY_BYTES >> 20;
        let message = format!(
            "the zip exceeds the limit of {MOST_MEMBERS} members, or of {mebibytes} MiB for its directory"
        );
        Fault::new(FaultKind::Limit, message)
    };
    let extent = find_directory(zip)?;
    if extent.count > MOST_MEMBERS as u64 || extent.length > MOST_DIRECTORY_BYTES {
        return Err(too_large());
    }
    let bytes = read_range(zip, extent.offset, extent.length)?;
    let mut directory = Fields(&bytes);
    let mut members = Vec::new();
    let mut count = 0;
    while !directory.0.is_empty() {
        count += 1;
        if count > MOST_MEMBERS as u64 {
            return Err(too_large());
        }
        members.extend(read_entry(&mut directory)?);
    }
    // Writers without ZIP64 let the count wrap round, so there can be more entries than it says.
    if count < extent.count {
        return Err(damaged("its directory lacks some members"));
    }
    // A zip bomb lets thousands of members share the same packed bytes.
    let packed = members.iter().map(|member| member.packed_size);
    if packed.fold(0, u64::saturating_add) > zip.length() {
        return Err(damaged("its members overlap, or reach beyond its end"));
    }
    members.reverse();
    members.sort_by(|left, right| left.name.cmp(&right.name));
    members.dedup_by(|later, earlier| later.name == earlier.name);
    Ok(members)
}

/// Reads one entry. Returns `None` for a folder, and for the resource forks that macOS adds.
fn read_entry(directory: &mut Fields<'_>) -> Result<Option<Member>, Fault> {
    directory.signature(b"PK\x01\x02", "an entry of its directory")?;
    let flags = directory.skip(4)?.number(2)?;
    let method = directory.number(2)? as u16;
    let crc = directory.skip(4)?.number(4)? as u32;
    let mut packed_size = directory.number(4)?;
    let mut size = directory.number(4)?;
    let name_length = directory.number(2)?;
    let extra_length = directory.number(2)?;
    let comment_length = directory.number(2)?;
    let mut offset = directory.skip(8)?.number(4)?;
    let stored_name = text::decode(directory.take(name_length)?);
    let extra = directory.take(extra_length)?;
    directory.skip(comment_length)?;

    if let Some(mut zip64) = zip64_field(extra) {
        for field in [&mut size, &mut packed_size, &mut offset] {
            if *field == IN_ZIP64 {
                *field = zip64.number(8)?;
            }
        }
    }
    // Some tools on Windows write backslashes. Without `..`, a printed path cannot seem to lie outside the zip.
    let parts = stored_name.split(['/', '\\']);
    let parts: Vec<_> = parts
        .filter(|part| !matches!(*part, "" | "." | ".."))
        .collect();
    let is_file =
        !stored_name.ends_with(['/', '\\']) && !matches!(parts[..], [] | ["__MACOSX", ..]);
    Ok(is_file.then(|| Member {
        name: parts.join("/").into(),
        offset,
        packed_size,
        size,
        crc,
        method,
        is_encrypted: flags & 1 != 0,
    }))
}

fn zip64_field(extra: &[u8]) -> Option<Fields<'_>> {
    let mut fields = Fields(extra);
    loop {
        let (id, length) = (fields.number(2).ok()?, fields.number(2).ok()?);
        let content = fields.take(length).ok()?;
        if id == 1 {
            return Some(Fields(content));
        }
    }
}

impl Member {
    /// Where its packed bytes lie. Only its local header tells, since that has a name and extra fields of its own.
    pub(super) fn packed_range(&self, zip: &dyn ByteSource) -> Result<std::ops::Range<u64>, Fault> {
        let bytes = read_range(zip, self.offset, LOCAL_HEADER_BYTES as u64)?;
        let mut header = Fields(&bytes);
        header.signature(b"PK\x03\x04", "the member's header")?;
        let start = self.offset
            + LOCAL_HEADER_BYTES as u64
            + header.skip(22)?.number(2)?
            + header.number(2)?;
        match start.checked_add(self.packed_size) {
            Some(end) if end <= zip.length() => Ok(start..end),
            _ => Err(damaged("the member reaches beyond its end")),
        }
    }
}
