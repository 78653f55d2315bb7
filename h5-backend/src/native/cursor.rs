//! The one way in which stored bytes are parsed.

use h5q_core::Fault;

use crate::model::number::little_endian;
use crate::{Result, damaged};

/// How wide a file's addresses and lengths are, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub(super) offset: usize,
    pub(super) length: usize,
}

/// Reads little-endian fields, and fails with the structure's name instead of running off its end.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    rest: &'a [u8],
    sizes: Sizes,
    structure: &'static str,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(bytes: &'a [u8], sizes: Sizes, structure: &'static str) -> Self {
        Self {
            rest: bytes,
            sizes,
            structure,
        }
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest
            .split_off(..length)
            .ok_or_else(|| self.invalid("it ends too early"))
    }

    /// A cursor over the next `length` bytes.
    #[inline]
    pub(super) fn part(&mut self, length: usize) -> Result<Self> {
        Ok(Self {
            rest: self.take(length)?,
            ..*self
        })
    }

    #[inline]
    pub(super) fn skip(&mut self, length: usize) -> Result<&mut Self> {
        self.take(length)?;
        Ok(self)
    }

    /// By reference: inside a `Result` the bytes themselves would be misaligned, and slow to load.
    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<&'a [u8; N]> {
        let (array, rest) = self
            .rest
            .split_first_chunk()
            .ok_or_else(|| self.invalid("it ends too early"))?;
        self.rest = rest;
        Ok(array)
    }

    #[inline]
    pub(super) fn u8(&mut self) -> Result<u8> {
        Ok(u8::from_le_bytes(*self.array()?))
    }

    #[inline]
    pub(super) fn u16(&mut self) -> Result<u16> {
        Ok(u16::from_le_bytes(*self.array()?))
    }

    #[inline]
    pub(super) fn u32(&mut self) -> Result<u32> {
        Ok(u32::from_le_bytes(*self.array()?))
    }

    /// An unsigned number of any width. One that exceeds 64 bits saturates.
    #[inline]
    pub(super) fn uint(&mut self, width: usize) -> Result<u64> {
        let bytes = self.take(width)?;
        Ok(bytes
            .try_into()
            .map_or_else(|_| odd_uint(bytes), u64::from_le_bytes))
    }

    /// A number of `width` bytes, or `None` if all its bits are set.
    #[inline]
    pub(super) fn defined(&mut self, width: usize) -> Result<Option<u64>> {
        let undefined = u64::MAX >> (64 - 8 * width.min(8));
        Ok(Some(self.uint(width)?).filter(|&number| number != undefined))
    }

    #[inline]
    pub(super) fn length(&mut self) -> Result<u64> {
        self.uint(self.sizes.length)
    }

    pub(super) fn length_or_unlimited(&mut self) -> Result<Option<u64>> {
        self.defined(self.sizes.length)
    }

    #[inline]
    pub(super) fn optional_address(&mut self) -> Result<Option<u64>> {
        self.defined(self.sizes.offset)
    }

    #[inline]
    pub(super) fn address(&mut self) -> Result<u64> {
        self.optional_address()?
            .ok_or_else(|| self.invalid("an address is undefined"))
    }

    /// Text up to a NUL, and then past the padding that brings its length to a multiple of `alignment`.
    pub(super) fn name(&mut self, alignment: usize) -> Result<&'a [u8]> {
        let length =
            memchr::memchr(0, self.rest).ok_or_else(|| self.invalid("a name has no end"))?;
        Ok(&self.take((length + 1).next_multiple_of(alignment))?[..length])
    }

    #[inline]
    pub(super) fn signature(&mut self, signature: &[u8; 4]) -> Result<&mut Self> {
        if self.array()? == signature {
            Ok(self)
        } else {
            Err(self.invalid("its signature is missing"))
        }
    }

    /// A version byte within `known`. Any other is far likelier damage than a future format.
    #[inline]
    pub(super) fn version(&mut self, known: std::ops::RangeInclusive<u8>) -> Result<u8> {
        let version = self.u8()?;
        if known.contains(&version) {
            Ok(version)
        } else {
            Err(self.invalid(format_args!("unknown version {version}")))
        }
    }

    #[cold]
    pub(super) fn invalid(&self, reason: impl std::fmt::Display) -> Fault {
        damaged(format_args!("damaged {}: {reason}", self.structure))
    }
}

fn odd_uint(bytes: &[u8]) -> u64 {
    let (low, high) = bytes.split_at(bytes.len().min(8));
    if high.iter().any(|&byte| byte != 0) {
        u64::MAX
    } else {
        little_endian(low) as u64
    }
}

/// The fewest bytes that hold numbers up to `limit`.
pub(super) fn width_of(limit: u64) -> usize {
    limit.max(1).ilog2() as usize / 8 + 1
}
