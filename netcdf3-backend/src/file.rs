//! An open netCDF-3 file.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use h5q_core::{Fault, FaultKind, text};
use h5q_storage::{ByteSource, CachedFile, Change, changed, zeroed};

use crate::cursor::Stop;
use crate::header::{Header, Variable};
use crate::layout::Layout;

/// Most headers are shorter than this.
const FIRST_READ: u64 = 8 << 10;
const MAX_HEADER_BYTES: u64 = 256 << 20;

pub(crate) struct File {
    pub(crate) bytes: CachedFile,
    /// The start of the file, at least as far as the header reaches.
    pub(crate) header_bytes: Vec<u8>,
    pub(crate) header: Header,
    pub(crate) layout: Layout,
}

impl File {
    pub(crate) fn open(source: Arc<dyn ByteSource>) -> Result<Self, Fault> {
        let (header_bytes, header) = read_header(&*source)?;
        let layout = Layout::new(&header, source.length())?;
        if layout.needed_length > source.length() {
            // A writer may have added a record between our look at the length and our read of the count.
            source.refresh();
        }
        Ok(Self {
            bytes: CachedFile::new(source),
            header_bytes,
            header,
            layout,
        })
    }

    pub(crate) fn name(&self, name: &Range<usize>) -> Cow<'_, str> {
        text::decode(&self.header_bytes[name.clone()])
    }

    pub(crate) fn shape(&self, variable: &Variable) -> Vec<u64> {
        let length = |&index: &usize| {
            self.header.dimensions[index]
                .length
                .unwrap_or(self.layout.record_count)
        };
        variable.dimensions.iter().map(length).collect()
    }

    /// The fault of a file that ends before its data does.
    pub(crate) fn truncation(&self) -> Option<Fault> {
        let length = self.bytes.source().length();
        (length < self.layout.needed_length).then(|| {
            let message = format!(
                "the file is truncated: it has {length} of {} bytes",
                self.layout.needed_length
            );
            Fault::new(FaultKind::Truncated, message)
        })
    }

    /// Fails if the file has changed in any way but by more records, which move nothing that was there.
    pub(crate) fn verify(&self) -> Result<(), Fault> {
        let source = self.bytes.source();
        if source.check()? == Change::None {
            return Ok(());
        }
        let earlier = &self.header_bytes[self.header.definitions.clone()];
        let mut now = zeroed(earlier.len())?;
        source.read_at(self.header.definitions.start as u64, &mut now)?;
        if now == earlier && self.layout.record_size > 0 {
            Ok(())
        } else {
            Err(changed("was rewritten"))
        }
    }
}

/// The header does not say how long it is, so more is read until it parses.
fn read_header(source: &dyn ByteSource) -> Result<(Vec<u8>, Header), Fault> {
    let mut wanted = FIRST_READ;
    loop {
        let mut bytes = zeroed(wanted.min(source.length()) as usize)?;
        source.read_at(0, &mut bytes)?;
        wanted = match Header::parse(&bytes) {
            Ok(header) => return Ok((bytes, header)),
            Err(Stop::Fault(fault)) => return Err(fault),
            Err(Stop::NeedsBytes(needed)) if needed > source.length() => {
                let message = format!(
                    "the file is truncated or damaged: its header reaches beyond its {} bytes",
                    source.length()
                );
                return Err(Fault::new(FaultKind::Truncated, message));
            }
            Err(Stop::NeedsBytes(needed)) if needed > MAX_HEADER_BYTES => {
                let message = format!(
                    "the header is larger than the limit of {} MiB",
                    MAX_HEADER_BYTES >> 20
                );
                return Err(Fault::new(FaultKind::Limit, message));
            }
            Err(Stop::NeedsBytes(needed)) => (4 * needed).min(MAX_HEADER_BYTES),
        };
    }
}
