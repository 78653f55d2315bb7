//! The one way in which the header's bytes are parsed.

use std::ops::Range;

use h5q_core::{Fault, FaultKind};

/// Why parsing has stopped.
pub(crate) enum Stop {
    /// The header is at least this long, which is longer than the bytes at hand.
    NeedsBytes(u64),
    Fault(Fault),
}

/// Reads big-endian fields, whose widths depend on the format's version.
pub(crate) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    version: u8,
}

impl<'a> Cursor<'a> {
    /// A cursor behind the magic number.
    pub(crate) fn new(bytes: &'a [u8]) -> Result<Self, Stop> {
        match *bytes {
            [b'C', b'D', b'F', version @ (1 | 2 | 5), ..] => Ok(Self {
                bytes,
                position: 4,
                version,
            }),
            _ => Err(damaged("its signature is missing")),
        }
    }

    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// The width in bytes of a count or a length.
    pub(crate) fn count_width(&self) -> u64 {
        if self.version == 5 { 8 } else { 4 }
    }

    /// Where the next `length` bytes lie. The padding to a multiple of four is passed over too.
    pub(crate) fn padded(&mut self, length: u64) -> Result<Range<usize>, Stop> {
        let start = self.position;
        let end = length.saturating_add(start as u64 + 3) & !3;
        if end > self.bytes.len() as u64 {
            return Err(Stop::NeedsBytes(end));
        }
        self.position = end as usize;
        Ok(start..start + length as usize)
    }

    fn number(&mut self, width: u64) -> Result<u64, Stop> {
        Ok(self.bytes[self.padded(width)?]
            .iter()
            .fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    pub(crate) fn tag(&mut self) -> Result<u64, Stop> {
        self.number(4)
    }

    pub(crate) fn count(&mut self) -> Result<u64, Stop> {
        self.number(self.count_width())
    }

    pub(crate) fn offset(&mut self) -> Result<u64, Stop> {
        self.number(if self.version == 1 { 4 } else { 8 })
    }

    /// Where a name lies. Some writers count a terminating NUL in its length.
    pub(crate) fn name(&mut self) -> Result<Range<usize>, Stop> {
        let length = self.count()?;
        let Range { start, end } = self.padded(length)?;
        let length = self.bytes[start..end]
            .iter()
            .position(|&byte| byte == 0)
            .unwrap_or(end - start);
        if length == 0 {
            Err(damaged("a name is empty"))
        } else {
            Ok(start..start + length)
        }
    }
}

pub(crate) fn damaged(reason: impl std::fmt::Display) -> Stop {
    Stop::Fault(Fault::new(
        FaultKind::Damaged,
        format_args!("damaged netCDF header: {reason}"),
    ))
}
