//! Reading numbers that are packed without regard to bytes, highest bit first.

use super::framing::corrupt;
use crate::Result;

pub(super) struct Bits<'a> {
    rest: &'a [u8],
    /// Its lowest `buffered` bits are the next ones.
    buffer: u128,
    buffered: u32,
}

impl<'a> Bits<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self {
            rest: bytes,
            buffer: 0,
            buffered: 0,
        }
    }

    /// The next `count` bits, of which there may be up to 64.
    #[inline]
    pub(super) fn take(&mut self, count: u32) -> Result<u64> {
        while self.buffered < count {
            self.buffer =
                self.buffer << 8 | u128::from(*self.rest.split_off_first().ok_or_else(corrupt)?);
            self.buffered += 8;
        }
        self.buffered -= count;
        Ok((self.buffer >> self.buffered & ((1 << count) - 1)) as u64)
    }

    /// The number of zeros before the next one, which is taken too.
    #[inline]
    pub(super) fn take_unary(&mut self) -> Result<u64> {
        let mut zeros = 0;
        while self.take(1)? == 0 {
            zeros += 1;
        }
        Ok(zeros)
    }
}
