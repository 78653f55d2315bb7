//! The general-purpose compression formats.

use std::cell::RefCell;

use zstd::zstd_safe::DCtx;

use super::framing::corrupt;
use super::{blosclz, lz4_block, lzf};
use crate::Result;
use crate::limits::zeroed;

/// A compression format.
#[derive(Clone, Copy)]
pub enum Codec {
    /// Deflate with zlib's header and checksum.
    Zlib,
    /// Deflate with gzip's header and checksum.
    Gzip,
    /// LZF.
    Lzf,
    /// One LZ4 block.
    Lz4,
    /// Zstandard.
    Zstd,
    /// Raw Snappy.
    Snappy,
    /// Blosc's own.
    BloscLz,
    /// bzip2.
    Bzip2,
}

impl Codec {
    /// Decompresses into at most `room` bytes.
    ///
    /// # Errors
    ///
    /// Fails if the bytes are corrupt, or need more room.
    pub fn decompress(self, stored: &[u8], room: usize) -> Result<Vec<u8>> {
        // A false chunk size must not cost more memory than the stored bytes could fill.
        let best_ratio = match self {
            Self::Bzip2 => 1 << 21,
            Self::Zstd => 1 << 16,
            _ => 1032,
        };
        let mut out = zeroed(room.min(stored.len().saturating_mul(best_ratio)))?;
        let length = self.write(stored, &mut out).ok_or_else(corrupt)?;
        out.truncate(length);
        Ok(out)
    }

    /// Decompresses into exactly `out`.
    ///
    /// # Errors
    ///
    /// Fails if the bytes are corrupt, or give another length.
    pub fn fill(self, stored: &[u8], out: &mut [u8]) -> Result<()> {
        if self.write(stored, out) == Some(out.len()) {
            Ok(())
        } else {
            Err(corrupt())
        }
    }

    fn write(self, stored: &[u8], out: &mut [u8]) -> Option<usize> {
        match self {
            Self::Zlib | Self::Gzip => self.inflate(stored, out),
            Self::Lz4 => lz4_block::decompress(stored, out),
            Self::Zstd => unzstd(stored, out),
            Self::Snappy => snap::raw::Decoder::new().decompress(stored, out).ok(),
            Self::BloscLz => blosclz::decompress(stored, out),
            Self::Bzip2 => {
                let mut decoder = bzip2::Decompress::new(false);
                let has_ended = decoder.decompress(stored, out) == Ok(bzip2::Status::StreamEnd);
                has_ended.then(|| decoder.total_out() as usize)
            }
            Self::Lzf => lzf::decompress(stored, out),
        }
    }

    #[cfg(feature = "libdeflate")]
    fn inflate(self, stored: &[u8], out: &mut [u8]) -> Option<usize> {
        let mut inflater = libdeflater::Decompressor::new();
        match self {
            Self::Gzip => inflater.gzip_decompress(stored, out).ok(),
            _ => inflater.zlib_decompress(stored, out).ok(),
        }
    }

    #[cfg(not(feature = "libdeflate"))]
    fn inflate(self, stored: &[u8], out: &mut [u8]) -> Option<usize> {
        // zlib takes 16 more than the window's bits as the wish for a gzip header.
        let window_bits = if matches!(self, Self::Gzip) {
            15 + 16
        } else {
            15
        };
        let (written, code) =
            zlib_rs::decompress_slice(out, stored, zlib_rs::InflateConfig { window_bits });
        (code == zlib_rs::ReturnCode::Ok).then_some(written.len())
    }
}

fn unzstd(stored: &[u8], out: &mut [u8]) -> Option<usize> {
    thread_local! {
        // A context takes longer to set up than a small chunk takes to decode.
        static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
    }
    CONTEXT.with_borrow_mut(|context| context.decompress(out, stored).ok())
}
