//! The seam through which a program adds a file format.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use h5q_core::Fault;
use h5q_core::backend::Store;
use h5q_storage::ByteSource;

/// A format of single files, besides HDF5 and netCDF-3. Add it to [`Settings::formats`](crate::Settings::formats).
///
/// Its files are then found in folders and buckets, shown in the views, and held by an index, as any others are.
pub trait FileFormat: Send + Sync {
    /// What to call it. An index reads again what it has passed over when the names of the formats change.
    fn name(&self) -> &'static str;

    /// Whether a file that starts with these bytes is of this format. There are 512, unless the file is shorter.
    fn recognises(&self, head: &[u8]) -> bool;

    /// Opens a file that it has recognised.
    ///
    /// # Errors
    ///
    /// If the file is damaged or cannot be read. The search reports that with the file's name, and goes on.
    fn open(&self, bytes: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>, Fault>;
}

/// MATLAB's files of versions 5 to 7.2.
pub(crate) struct Matlab5;

impl FileFormat for Matlab5 {
    fn name(&self) -> &'static str {
        "MATLAB 5"
    }

    fn recognises(&self, head: &[u8]) -> bool {
        h5q_mat5::recognises(head)
    }

    fn open(&self, bytes: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>, Fault> {
        h5q_mat5::open(bytes).map(h5q_conventions::as_matlab_shows)
    }
}

/// The added formats, in the order in which they are asked.
#[derive(Clone, Default)]
pub struct FileFormats(Vec<Arc<dyn FileFormat>>);

// Settings stay usable across `catch_unwind`, since a search changes none of them.
impl UnwindSafe for FileFormats {}
impl RefUnwindSafe for FileFormats {}

impl FileFormats {
    /// Adds a format after those that there are.
    pub fn add(&mut self, format: impl FileFormat + 'static) {
        self.0.push(Arc::new(format));
    }

    /// The first format that recognises a file. Those that h5q ships come last.
    pub(crate) fn of(&self, bytes: &dyn ByteSource) -> Result<Option<&dyn FileFormat>, Fault> {
        const HEAD_BYTES: u64 = 512;

        let mut head = vec![0; bytes.length().min(HEAD_BYTES) as usize];
        bytes.read_at(0, &mut head)?;
        let added = self.0.iter().map(|format| &**format);
        Ok(added
            .chain([&Matlab5 as _])
            .find(|format| format.recognises(&head)))
    }

    /// The version of the rules for an index. Each list of formats has its own, since it reads other files.
    pub(crate) fn rules_version(&self, built_in: u32) -> u32 {
        // This is FNV-1a. An index stores the result, so it must not change with the compiler, as std's hashes may.
        let bytes = self
            .0
            .iter()
            .flat_map(|format| format.name().bytes().chain([0]));
        bytes.fold(built_in, |hash, byte| {
            (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)
        })
    }
}

impl fmt::Debug for FileFormats {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_list()
            .entries(self.0.iter().map(|format| format.name()))
            .finish()
    }
}
