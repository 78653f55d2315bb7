//! A compressed variable, which is inflated only as far as it has been read.

use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use h5q_core::backend::is_search_stopped;
use h5q_core::{Fault, FaultKind};
use h5q_storage::CachedFile;
use tempfile::SpooledTempFile;
use zlib_rs::{Inflate, InflateFlush, Status};

use crate::fault::damaged;

/// A variable's head fits into the first piece. The pieces then grow.
const PIECE_BYTES: Range<u64> = 256..256 << 10;
/// A larger variable goes to a nameless temporary file.
const MEMORY_BYTES: usize = 16 << 20;

pub(crate) struct Inflated {
    inflater: Inflate,
    /// The part of the file that has not been inflated yet.
    input: Range<u64>,
    content: SpooledTempFile,
    length: u64,
    has_ended: bool,
    /// The inflater cannot go on after a fault, so each later read gets that again.
    fault: Option<Fault>,
}

impl Inflated {
    pub(crate) fn new(input: Range<u64>) -> Self {
        const WINDOW_BITS: u8 = 15;
        Self {
            inflater: Inflate::new(true, WINDOW_BITS),
            input,
            content: SpooledTempFile::new(MEMORY_BYTES),
            length: 0,
            has_ended: false,
            fault: None,
        }
    }

    pub(crate) fn read(
        &mut self,
        file: &CachedFile,
        offset: u64,
        buffer: &mut [u8],
    ) -> Result<(), Fault> {
        let end = offset + buffer.len() as u64;
        self.inflate_to(file, end)?;
        if self.length < end {
            return Err(damaged(
                "a compressed variable holds less than its tags say",
            ));
        }
        (self.content.seek(SeekFrom::Start(offset)))
            .and_then(|_| self.content.read_exact(buffer))
            .map_err(temporary_file_fault)
    }

    /// Inflates a variable of this length to its end, where zlib verifies the checksum.
    pub(crate) fn verify(&mut self, file: &CachedFile, length: u64) -> Result<(), Fault> {
        const PADDING: u64 = 8;
        self.inflate_to(file, length + PADDING + 1)?;
        match self.has_ended {
            true => Ok(()),
            false => Err(damaged(
                "a compressed variable holds more than its tag says",
            )),
        }
    }

    fn inflate_to(&mut self, file: &CachedFile, end: u64) -> Result<(), Fault> {
        while self.length < end && !self.has_ended && self.fault.is_none() {
            if is_search_stopped() {
                return Err(Fault::new(FaultKind::Io, "the search was stopped"));
            }
            self.fault = self.inflate_piece(file).err();
        }
        self.fault
            .clone()
            .filter(|_| self.length < end)
            .map_or(Ok(()), Err)
    }

    fn inflate_piece(&mut self, file: &CachedFile) -> Result<(), Fault> {
        let size = self.length.clamp(PIECE_BYTES.start, PIECE_BYTES.end);
        let mut input = vec![0; size.min(self.input.end - self.input.start) as usize];
        file.read_into(self.input.start, &mut input)?;
        let mut output = vec![0; size as usize];
        let (read_before, written_before) = (self.inflater.total_in(), self.inflater.total_out());
        let status = (self
            .inflater
            .decompress(&input, &mut output, InflateFlush::NoFlush))
        .map_err(|_| damaged("a compressed variable is corrupt"))?;
        let read = self.inflater.total_in() - read_before;
        let written = self.inflater.total_out() - written_before;
        self.has_ended = status == Status::StreamEnd;
        if read == 0 && written == 0 && !self.has_ended {
            return Err(damaged("a compressed variable is cut short"));
        }
        (self.content.seek(SeekFrom::End(0)))
            .and_then(|_| self.content.write_all(&output[..written as usize]))
            .map_err(temporary_file_fault)?;
        self.input.start += read;
        self.length += written;
        Ok(())
    }
}

fn temporary_file_fault(error: std::io::Error) -> Fault {
    Fault::new(
        FaultKind::Io,
        format_args!("cannot keep a variable in a temporary file: {error}"),
    )
}
