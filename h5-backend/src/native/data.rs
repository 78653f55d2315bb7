//! A dataset's elements, in whichever layout they are stored.

use std::ops::ControlFlow;

use h5q_core::backend::{BlockVisitor, Data};
use h5q_core::data::{Elements, Slab};

use super::NativeFile;
use super::cache::BLOCK_BYTES;
use super::chunked::Chunked;
use super::message::kind;
use super::message::layout::Layout;
use super::object::NativeObject;
use crate::model::dataset::{Dataspace, Described};
use crate::model::datatype::Datatype;
use crate::model::decode;
use crate::model::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, damaged, unsupported};

const CONTIGUOUS: &str = "contiguous data";

/// A scan hands on blocks that stay in the processor's cache.
const SCAN_BYTES: u64 = 64 << 10;

struct NativeData<'a> {
    store: &'a NativeFile,
    datatype: Datatype,
    dataspace: Dataspace,
    fill: Vec<u8>,
    storage: Storage<'a>,
}

enum Storage<'a> {
    Unwritten,
    Compact(Vec<u8>),
    Contiguous(u64),
    Chunked(Box<Chunked<'a>>),
}

/// The dataset's array, through libhdf5 if only that can read it and may be used.
pub(super) fn open<'a>(object: &NativeObject<'a>) -> Result<Box<dyn Data + 'a>> {
    let (store, datatype, dataspace) = (object.store, object.datatype()?, object.dataspace()?);
    let (bytes, fill) = (dataspace.byte_count(&datatype)?, object.fill_bytes(&datatype)?);
    let too_short =
        || damaged("damaged data layout message: it holds less than the dataset's shape and type need");
    let storage = match object.layout()? {
        Layout::Virtual(_) => return through_library(object, "a virtual dataset"),
        _ if bytes == 0 => Storage::Unwritten,
        _ if object.header.has(kind::EXTERNAL_FILES) => return through_library(object, "external storage"),
        Layout::Compact(stored) if (stored.len() as u64) < bytes => return Err(too_short()),
        Layout::Compact(stored) => Storage::Compact(stored),
        Layout::Contiguous { address: None, .. } => Storage::Unwritten,
        Layout::Contiguous { size: Some(size), .. } if size < bytes => return Err(too_short()),
        Layout::Contiguous { address: Some(address), .. } => {
            store.file.retrying(|| store.file.check_range(address, bytes, CONTIGUOUS))?;
            Storage::Contiguous(address)
        }
        Layout::Chunked(chunking) => {
            let chunked = Chunked::open(&store.file, chunking, object.filters()?, &dataspace, datatype.size)?;
            if let Some(filter) = chunked.unsupported_filter() {
                return through_library(object, &format!("filter {} ({})", filter.id, filter.name()));
            }
            Storage::Chunked(Box::new(chunked))
        }
    };
    Ok(Box::new(NativeData { store, datatype, dataspace, fill, storage }))
}

#[cfg(feature = "libhdf5")]
fn through_library<'a>(object: &NativeObject<'a>, what: &str) -> Result<Box<dyn Data + 'a>> {
    let file = &object.store.file;
    if file.backend.reader != crate::Reader::Auto {
        return Err(unsupported(format_args!(
            "the native reader cannot read {what}; the auto reader uses libhdf5 for it"
        )));
    }
    let library = object
        .store
        .library
        .get_or_init(|| crate::library::LibraryFile::open(file.source.clone(), &file.backend));
    library
        .as_ref()
        .map_err(|fault| fault.clone().within(format_args!("reading {what}")))?
        .data(object.address)
}

#[cfg(not(feature = "libhdf5"))]
fn through_library<'a>(object: &NativeObject<'a>, what: &str) -> Result<Box<dyn Data + 'a>> {
    Err(unsupported(format_args!(
        "the dataset at {} needs {what}, and this h5q was built without libhdf5",
        object.address
    )))
}

impl NativeData<'_> {
    /// Calls `copy` with each stretch of the slab that is unbroken in the array, and its byte offset.
    fn for_each_run(
        &self,
        slab: &Slab,
        out: &mut [u8],
        mut copy: impl FnMut(u64, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let (spans, shape) = (slab.spans(), self.shape());
        let mut run = 1;
        for (span, &length) in spans.iter().zip(shape).rev() {
            run *= if span.step == 1 { span.count } else { 1 };
            if span.count != length || span.step != 1 {
                break;
            }
        }
        for (number, part) in out.chunks_mut(run as usize * self.datatype.size).enumerate() {
            let (mut rest, mut offset, mut stride) = (number as u64 * run, 0, self.datatype.size as u64);
            for (span, length) in spans.iter().zip(shape).rev() {
                offset += (span.start + rest % span.count * span.step) * stride;
                (rest, stride) = (rest / span.count, stride * length);
            }
            copy(offset, part)?;
        }
        Ok(())
    }

    fn visit_bytes(
        &self,
        bytes: &[u8],
        repeats: u64,
        visit: &mut BlockVisitor<'_>,
    ) -> Result<ControlFlow<()>> {
        for block in bytes.chunks(self.datatype.elements_in(SCAN_BYTES) as usize * self.datatype.size) {
            if visit(self.datatype.elements(block, self.store)?, repeats).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

impl Data for NativeData<'_> {
    fn shape(&self) -> &[u64] {
        &self.dataspace.lengths
    }

    fn is_numeric(&self) -> bool {
        self.datatype.is_numeric() && !self.dataspace.is_null
    }

    fn block_length(&self) -> u64 {
        self.datatype.elements_in(8 << 20)
    }

    fn read(&self, slab: &Slab) -> Result<Elements> {
        if self.dataspace.is_null {
            return Ok(Elements::Other(vec![decode::empty(&self.datatype)]));
        }
        self.datatype.elements(&self.read_bytes(slab)?, self.store)
    }

    fn scan(&self, visit: &mut BlockVisitor<'_>) -> Result<()> {
        let count = self.dataspace.element_count()?;
        match &self.storage {
            _ if self.dataspace.is_null => _ = visit(self.read(&Slab::whole(&[]))?, 1),
            _ if count == 0 => {}
            Storage::Unwritten => _ = self.visit_bytes(&self.fill, count, visit)?,
            Storage::Chunked(chunked) => {
                let unwritten = count - chunked.written_elements();
                if unwritten == 0 || self.visit_bytes(&self.fill, unwritten, visit)?.is_continue() {
                    chunked.scan(&mut |bytes| self.visit_bytes(bytes, 1, visit))?;
                }
            }
            Storage::Compact(_) | Storage::Contiguous(_) => {
                for block in Slab::whole(self.shape()).blocks(2 * SCAN_BYTES / self.datatype.size as u64) {
                    if self.visit_bytes(&self.read_bytes(&block)?, 1, visit)?.is_break() {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    fn numpy_type(&self) -> Option<String> {
        self.datatype.numpy_type().filter(|_| !self.dataspace.is_null)
    }

    fn read_bytes(&self, slab: &Slab) -> Result<Vec<u8>> {
        let length = self.dataspace.slab_bytes(slab, &self.datatype)?;
        let (file, mut out) =
            (&self.store.file, limits::zeroed(limits::check("the slab", length, MAX_CHUNK_BYTES)?)?);
        if matches!(self.storage, Storage::Unwritten | Storage::Chunked(_))
            && self.fill.iter().any(|&byte| byte != 0)
        {
            out.chunks_exact_mut(self.fill.len()).for_each(|element| element.copy_from_slice(&self.fill));
        }
        match &self.storage {
            _ if out.is_empty() => {}
            Storage::Unwritten => {}
            Storage::Chunked(chunked) => chunked.read(slab, &mut out)?,
            Storage::Compact(stored) => self.for_each_run(slab, &mut out, |offset, run| {
                run.copy_from_slice(&stored[offset as usize..][..run.len()]);
                Ok(())
            })?,
            Storage::Contiguous(address) => {
                self.for_each_run(slab, &mut out, |offset, run| match run.len() {
                    long if long >= BLOCK_BYTES => file.read_into(address + offset, run, CONTIGUOUS),
                    short => file
                        .read(address + offset, short as u64, CONTIGUOUS)
                        .map(|bytes| run.copy_from_slice(&bytes)),
                })?
            }
        }
        Ok(out)
    }
}
