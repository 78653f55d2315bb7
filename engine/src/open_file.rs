//! Reading several objects of one file, now or in later calls, without parsing the file again for each.

use std::sync::{Arc, Mutex};

use h5q_backend::Reader;
use h5q_conventions::View;
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Fault, LastFile, Problem, Search, Subject};
use h5q_storage::{ByteSource, Detachable, Format, Input};

use crate::formats::Formats;
use crate::searcher::Searcher;

/// The files that were closed last, the latest at the end. None of them is open.
///
/// Opening a dataset lists its group, and a netCDF variable's dimensions take a walk of the whole file. Without this
/// cache, reading each of a file's datasets by itself would be quadratic.
static RECENT_FILES: Mutex<Vec<ParsedFile>> = Mutex::new(Vec::new());
const MOST_RECENT_FILES: usize = 8;

/// What is known of a file's structure. It holds no values.
struct ParsedFile {
    /// `None` for a store, which nothing shows to be unchanged.
    bytes: Option<Arc<Detachable>>,
    store: Arc<dyn Store>,
    listings: LastFile,
    shown_as: (View, Reader),
}

/// One open file, from [`Searcher::open`].
///
/// Dropping it closes the file. What has been parsed is kept, and used again if the file is opened unchanged.
pub struct OpenFile {
    search: Search,
    source: Source,
    format: Format,
    is_slow: bool,
    /// `None` only while this is dropped.
    parsed: Option<ParsedFile>,
}

impl Searcher {
    /// Opens one file, to inspect any number of its objects in this searcher's view.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, or is of no known format.
    pub fn open(&self, source: &Source) -> Result<OpenFile, Problem> {
        let (search, settings) = (self.unlimited(), self.settings());
        let shown_as = (self.formats().view().clone(), settings.reader);
        let (format, parsed) = search
            .cancel
            .watching(|| open(self.formats(), source, shown_as))
            .map_err(|fault| Problem::new(&source.file, None, fault))?;
        Ok(OpenFile {
            search,
            source: Source::new(&source.file),
            format,
            is_slow: self.storage().is_slow(),
            parsed: Some(parsed),
        })
    }
}

fn open(
    formats: &Formats,
    source: &Source,
    shown_as: (View, Reader),
) -> Result<(Format, ParsedFile), Fault> {
    let mut input = formats.storage.open_input(source)?;
    let mut bytes = None;
    if let Input::File(opened) = &mut input {
        // Nobody waits for the lock: a miss only costs time, and after a fork its holder may be gone.
        let recent = RECENT_FILES.try_lock().ok().and_then(|mut files| {
            let attach = |bytes: &Arc<Detachable>| bytes.attach(&opened.bytes);
            let is_it = |file: &ParsedFile| {
                file.shown_as == shown_as && file.bytes.as_ref().is_some_and(attach)
            };
            files.iter().rposition(is_it).map(|at| files.remove(at))
        });
        if let Some(parsed) = recent {
            return Ok((opened.format, parsed));
        }
        let detachable = Arc::new(Detachable::new(Arc::clone(&opened.bytes)));
        opened.bytes = Arc::clone(&detachable) as _;
        bytes = Some(detachable);
    }
    let content = formats.content_of(input)?;
    let format = content.format;
    let store = formats.show(source, content)?;
    let parsed = ParsedFile {
        bytes,
        store: store.ok_or_else(|| format.refusal())?,
        listings: LastFile::default(),
        shown_as,
    };
    Ok((format, parsed))
}

impl OpenFile {
    /// The file's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Calls `look` with the object at a path, and returns its result with the warnings raised.
    ///
    /// # Errors
    ///
    /// Fails with the first error that opening the object, or `look`, has reported.
    pub fn inspect<T>(
        &mut self,
        path: &str,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        let parsed = self.parsed.as_mut().expect("the file is open");
        let backend = OneStore {
            store: &parsed.store,
            is_slow: self.is_slow,
        };
        let source = self.source.clone().at(path);
        self.search.cancel.watching(|| {
            self.search
                .inspect_next(&backend, &source, &mut parsed.listings, look)
        })
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        // The parser may have remembered a failed read, and libhdf5 keeps the file open by itself.
        let is_reusable = |parsed: &ParsedFile| {
            let is_sound =
                |bytes: &Arc<Detachable>| bytes.version().is_some() && !bytes.has_failed();
            parsed.bytes.as_ref().is_some_and(is_sound) && parsed.shown_as.1 != Reader::Libhdf5
        };
        let Some(mut parsed) = self.parsed.take().filter(is_reusable) else {
            return;
        };
        parsed.bytes.iter().for_each(|bytes| bytes.detach());
        parsed.listings.forget_linked_files();
        if let Ok(mut files) = RECENT_FILES.try_lock() {
            if files.len() == MOST_RECENT_FILES {
                files.remove(0);
            }
            files.push(parsed);
        }
    }
}

struct OneStore<'a> {
    store: &'a Arc<dyn Store>,
    is_slow: bool,
}

impl Backend for OneStore<'_> {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(Some(Arc::clone(self.store)))
    }

    fn is_waiting(&self) -> bool {
        self.is_slow
    }
}
