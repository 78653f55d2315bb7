//! Inflating a gzip file or a member of a zip, piece by piece.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use h5q_core::backend::is_search_stopped;
use h5q_core::{Fault, FaultKind};
use zlib_rs::{Inflate, InflateFlush, Status};

use crate::source::{ByteSource, stopped};

/// The first read is short, since the start of the content is often all that is wanted.
const FIRST_READ_BYTES: u64 = 64 << 10;
const LONGEST_READ_BYTES: u64 = 4 << 20;
const PIECE_BYTES: u64 = 128 << 10;

const WINDOW_BITS: u8 = 15;
/// zlib takes this, added to the window's bits, as the wish for a gzip header.
const GZIP_HEADER: u8 = 16;

/// What surrounds a deflate stream.
#[derive(Clone, Copy)]
pub(super) enum Wrapper {
    /// One gzip member or several, each with its own checksum.
    Gzip,
    /// Nothing. The zip's directory has the length and the checksum.
    Zip { size: u64, crc: u32 },
}

/// A deflate stream in a file.
pub(super) struct Deflated {
    pub(super) file: Arc<dyn ByteSource>,
    pub(super) range: Range<u64>,
    pub(super) wrapper: Wrapper,
}

/// Takes a piece of the content, and the share of the stream that has been read so far.
type Sink<'a> = dyn FnMut(&[u8], f64) -> Result<ControlFlow<()>, Fault> + 'a;

pub(super) fn corrupt(reason: &str) -> Fault {
    Fault::new(
        FaultKind::Damaged,
        format_args!("the packed data is corrupt: {reason}"),
    )
}

pub(super) fn check_crc(computed: u32, stored: u32) -> Result<(), Fault> {
    match computed == stored {
        true => Ok(()),
        false => Err(corrupt("its checksum does not match")),
    }
}

impl Deflated {
    /// Hands the content to `sink` until that breaks. If it never does, the length and the checksum are verified.
    pub(super) fn inflate(&self, sink: &mut Sink<'_>) -> Result<ControlFlow<()>, Fault> {
        let mut input = Input {
            stream: self,
            position: self.range.start,
            buffer: Vec::new(),
            used: 0,
        };
        let Wrapper::Zip { size, crc } = self.wrapper else {
            let mut piece = vec![0; PIECE_BYTES as usize];
            loop {
                let inflater = Inflate::new(true, WINDOW_BITS + GZIP_HEADER);
                let flow = input.inflate(inflater, &mut piece, sink)?;
                // gzip itself ignores what follows the last member, such as a tape's padding.
                if flow.is_break() || input.rest()?.first() != Some(&0x1f) {
                    return Ok(flow);
                }
            }
        };
        let (mut length, mut computed) = (0, 0);
        let mut piece = vec![0; size.clamp(1, PIECE_BYTES) as usize];
        let flow = input.inflate(
            Inflate::new(false, WINDOW_BITS),
            &mut piece,
            &mut |piece, share| {
                length += piece.len() as u64;
                if length > size {
                    return Err(corrupt("it holds more than the zip's directory says"));
                }
                computed = zlib_rs::crc32::crc32(computed, piece);
                sink(piece, share)
            },
        )?;
        match flow {
            ControlFlow::Break(()) => Ok(flow),
            _ if length < size => Err(corrupt("it holds less than the zip's directory says")),
            _ => check_crc(computed, crc).map(|()| flow),
        }
    }
}

/// The packed bytes that have not been inflated yet.
struct Input<'a> {
    stream: &'a Deflated,
    /// Where in the file the buffer ends.
    position: u64,
    buffer: Vec<u8>,
    used: usize,
}

impl Input<'_> {
    /// The next packed bytes, which are empty only at the end.
    fn rest(&mut self) -> Result<&[u8], Fault> {
        let Deflated { file, range, .. } = self.stream;
        if self.used == self.buffer.len() {
            let wanted = (4 * self.buffer.len() as u64).clamp(FIRST_READ_BYTES, LONGEST_READ_BYTES);
            self.buffer
                .resize(wanted.min(range.end - self.position) as usize, 0);
            file.read_at(self.position, &mut self.buffer)?;
            self.position += self.buffer.len() as u64;
            self.used = 0;
        }
        Ok(&self.buffer[self.used..])
    }

    fn share_used(&self) -> f64 {
        let range = &self.stream.range;
        let used = self.position - range.start - (self.buffer.len() - self.used) as u64;
        used as f64 / (range.end - range.start) as f64
    }

    /// Inflates up to the end of one deflate stream.
    fn inflate(
        &mut self,
        mut inflater: Inflate,
        piece: &mut [u8],
        sink: &mut Sink<'_>,
    ) -> Result<ControlFlow<()>, Fault> {
        while !is_search_stopped() {
            let (read_before, written_before) = (inflater.total_in(), inflater.total_out());
            let status = inflater.decompress(self.rest()?, piece, InflateFlush::NoFlush);
            let status = status
                .map_err(|error| corrupt(inflater.error_message().unwrap_or(error.as_str())))?;
            let read = (inflater.total_in() - read_before) as usize;
            let written = (inflater.total_out() - written_before) as usize;
            self.used += read;
            let flow = sink(&piece[..written], self.share_used())?;
            if flow.is_break() || status == Status::StreamEnd {
                return Ok(flow);
            }
            if read == 0 && written == 0 {
                return Err(Fault::new(
                    FaultKind::Truncated,
                    "the packed data is truncated",
                ));
            }
        }
        Err(stopped())
    }
}
