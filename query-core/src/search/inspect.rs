//! Opening one object by its path, as `get` and Python's `read` do.

use std::path::PathBuf;
use std::sync::Arc;

use crate::backend::{Backend, Source, Store};
use crate::parallel::lock;
use crate::session::{Listings, Run, Scope, Session};
use crate::{Fault, FaultKind, Problem, Search, Subject};

/// The file of the last inspection, still open and with its groups listed.
///
/// Without it, reading each of a group's datasets would list that group each time. It does not notice if the file is
/// replaced, so drop it when that may have happened.
#[derive(Default)]
pub struct LastFile {
    open: Option<(PathBuf, Arc<dyn Store>)>,
    listings: Listings,
}

impl LastFile {
    /// Forgets the groups of other files that external links have led to. Those can change while this file does not.
    pub fn forget_linked_files(&mut self) {
        if let Some((_, store)) = &self.open {
            self.listings.retain_file(store.identity());
        }
    }
}

/// A backend that has opened its one file already.
struct Opened<'a> {
    store: Option<Arc<dyn Store>>,
    backend: &'a dyn Backend,
}

impl Backend for Opened<'_> {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(self.store.clone())
    }

    fn is_waiting(&self) -> bool {
        self.backend.is_waiting()
    }
}

impl Search {
    /// Calls `look` with the start object of one source, and returns its result with the warnings raised.
    ///
    /// # Errors
    ///
    /// Fails with the first error that opening the object, or `look`, has reported.
    pub fn inspect<T>(
        &self,
        backend: &dyn Backend,
        source: &Source,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        self.inspect_next(backend, source, &mut LastFile::default(), look)
    }

    /// As [`inspect`](Self::inspect), for one of many sources. `last` must only ever be used with this backend.
    ///
    /// # Errors
    ///
    /// As for `inspect`.
    pub fn inspect_next<T>(
        &self,
        backend: &dyn Backend,
        source: &Source,
        last: &mut LastFile,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<(T, Vec<Problem>), Problem> {
        let about_file = |fault| Problem::new(&source.file, None, fault);
        // Two URLs can print alike, and differ in what is kept secret.
        if last
            .open
            .as_ref()
            .is_none_or(|(file, _)| *file != source.file || source.secret.is_some())
        {
            *last = LastFile::default();
            last.open = backend
                .open(source)
                .map_err(about_file)?
                .map(|store| (source.file.clone(), store));
        }
        let opened = Opened {
            store: last.open.as_ref().map(|(_, store)| Arc::clone(store)),
            backend,
        };
        let run = Run::new(self, &opened, 0);
        let scope = Scope::new(source.clone());
        std::mem::swap(&mut *lock(&scope.listings), &mut last.listings);
        let session = Session::new(&run, &scope);
        let seen = session.with_start(look);
        std::mem::swap(&mut *lock(&scope.listings), &mut last.listings);

        // Each batch of a dataset can raise the same warning.
        let mut problems: Vec<Problem> = Vec::new();
        for problem in session.take_problems() {
            if !problem.is_warning() {
                return Err(problem);
            }
            if !problems.contains(&problem) {
                problems.push(problem);
            }
        }
        seen.map(|seen| (seen, problems))
            .ok_or_else(|| about_file(Fault::new(FaultKind::Unsupported, "not searchable")))
    }
}
