//! Opening what a source stands for: a file, the content of a gzip file, a member of a zip, or a store.

use std::sync::Arc;

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind};

use crate::archive::{HEAD_BYTES, Unpacked, Zip};
use crate::keys::OpenedStore;
use crate::passed_over::is_document;
use crate::place::Place;
use crate::signature::{Format, GZIP, NESTED_ARCHIVE, ZIP};
use crate::source::ByteSource;
use crate::storage::Storage;
use crate::url::joined;

/// A file of a format that its reader has asked for.
#[non_exhaustive]
pub struct Opened {
    /// The file's bytes.
    pub bytes: Arc<dyn ByteSource>,
    /// The file's format.
    pub format: Format,
}

/// Something to search.
pub enum Input {
    /// One stream of bytes.
    File(Opened),
    /// A folder of one of the storage's [store formats](Storage::with_store_formats).
    Store(OpenedStore),
}

impl Storage {
    /// Opens a file to search. Returns `None` if it was found in a folder and `can_read` declines its format.
    ///
    /// # Errors
    ///
    /// As [`open_any`](Self::open_any), and if `can_read` declines a file that the user named.
    pub fn open_source(
        &self,
        source: &Source,
        can_read: impl Fn(Format) -> bool,
    ) -> Result<Option<Opened>, Fault> {
        let opened = self.open_any(source)?;
        if can_read(opened.format) {
            return Ok(Some(opened));
        }
        self.pass_over(source, opened.format).map(|()| None)
    }

    /// Opens a file to search, and detects its format.
    ///
    /// # Errors
    ///
    /// As [`open_input`](Self::open_input), and if the source is a store.
    pub fn open_any(&self, source: &Source) -> Result<Opened, Fault> {
        match self.open_input(source)? {
            Input::File(opened) => Ok(opened),
            Input::Store(store) => {
                let message = format!("not an HDF5 file: it is a {} store", store.format.name());
                Err(Fault::new(FaultKind::Unsupported, message))
            }
        }
    }

    /// Opens a file or a store to search, and detects its format. A path can lead through a zip, as `a.zip/b.nc` does.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open). Also fails if the first bytes cannot be read, if an archive is damaged or beyond a
    /// limit, and for a zip that is no store, since that is a folder.
    pub fn open_input(&self, source: &Source) -> Result<Input, Fault> {
        let bytes = match self.locate(source)? {
            Place::File(bytes) => bytes,
            Place::Store(store) => return Ok(Input::Store(store)),
            Place::InZip(zip, name) => return self.open_in_zip(source, &zip, &name),
        };
        let is_to_be_opened = || !source.discovered || self.opens_archives();
        match Format::of(&*bytes)? {
            Format::Foreign(GZIP) if is_to_be_opened() => {
                let content = Unpacked::of_gzip(bytes, self.options.unpack_limit())?;
                archived(source, Arc::new(content))
            }
            Format::Foreign(ZIP)
                if is_to_be_opened() && !(source.discovered && is_document(&source.file)) =>
            {
                self.open_in_zip(source, &self.open_zip(bytes)?, "")
            }
            format => Ok(Input::File(Opened { bytes, format })),
        }
    }

    fn open_in_zip(&self, source: &Source, zip: &Arc<Zip>, name: &str) -> Result<Input, Fault> {
        if let Some(member) = zip.open_member(name)? {
            return archived(source, member);
        }
        let folder = match name {
            "" => zip
                .own_store_folder(&self.store_formats)
                .unwrap_or_default(),
            name => format!("{name}/"),
        };
        if let Some(store) = zip.store_in(
            &folder,
            &self.store_formats,
            self.options.trusts_consolidated(),
        ) {
            return Ok(Input::Store(store));
        }
        let Some(first) = zip.names_in(&folder).next() else {
            return Err(Fault::new(FaultKind::NotFound, "the zip has no such file"));
        };
        let example = joined(zip.file.path(), first);
        let message = format!(
            "a zip is a folder, so name a file in it, such as {}",
            example.display()
        );
        Err(Fault::new(FaultKind::Unsupported, message))
    }
}

/// Detects the format of a gzip file's content or a zip's member.
fn archived(source: &Source, bytes: Arc<dyn ByteSource>) -> Result<Input, Fault> {
    // A stored member costs a request for each far offset, and a packed one all its unpacking.
    let head = bytes.head(if bytes.is_slow() {
        HEAD_BYTES / 8
    } else {
        HEAD_BYTES
    })?;
    let format = match Format::of(&head)? {
        // The first file of a tar starts at 512, where a user block would end.
        _ if head.get(257..262) == Some(b"ustar") => Format::Foreign(NESTED_ARCHIVE),
        Format::Foreign(ZIP | GZIP) => Format::Foreign(NESTED_ARCHIVE),
        Format::Foreign(foreign) if foreign.is_unknown() && !source.discovered => {
            Format::of(&*bytes)?
        }
        format => format,
    };
    if !matches!(format, Format::Foreign(_)) {
        // This unpacks it, so that damage or a limit is reported once, for the whole file.
        bytes.read_at(0, &mut [0])?;
    }
    Ok(Input::File(Opened { bytes, format }))
}
