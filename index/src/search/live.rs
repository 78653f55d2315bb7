//! The fallback to the real file, for what the index does not hold.

use std::sync::{Arc, OnceLock};

use h5q_core::Fault;
use h5q_core::backend::{Source, Store};
use h5q_storage::{Files, changed};
use log::debug;

use crate::reader::Reader;

/// A file that is opened only if it has to be.
pub(super) struct LiveFile {
    /// `None` in a snapshot.
    pub(super) origin: Option<(Arc<dyn Reader>, Source)>,
    pub(super) store: OnceLock<Result<Arc<dyn Store>, Fault>>,
}

impl LiveFile {
    pub(super) fn is_available(&self) -> bool {
        self.origin.is_some()
    }

    /// Opens the file. A snapshot may not, and fails with a message that names `what` the index lacks.
    pub(super) fn store(&self, what: &str) -> Result<&Arc<dyn Store>, Fault> {
        let (reader, source) = self.origin.as_ref().ok_or_else(|| {
            Fault::not_indexed(format_args!(
                "the index does not hold {what}; search without --snapshot"
            ))
        })?;
        self.store
            .get_or_init(|| open(&**reader, source, what))
            .as_ref()
            .map_err(Fault::clone)
    }

    pub(super) fn verify(&self) -> Result<(), Fault> {
        match self.store.get() {
            Some(Ok(store)) => store.verify(),
            _ => Ok(()),
        }
    }
}

/// Opens the file and checks its stamp again: rows of one version of a file must not be mixed with values of another.
fn open(reader: &dyn Reader, source: &Source, what: &str) -> Result<Arc<dyn Store>, Fault> {
    debug!("{}: opened for {what}", source.file.display());
    let store = reader.read(source)?.store;
    let mut named = source.clone();
    named.discovered = false;
    let now = Files::from_sources(vec![named])
        .on(reader.storage())
        .stamped()
        .next()
        .and_then(Result::ok);
    store
        .filter(|_| now.is_some_and(|now| now.stamp == source.stamp))
        .ok_or_else(|| changed("was rewritten"))
}
