//! The file itself, for what the index does not hold.

use std::sync::{Arc, OnceLock};

use h5q_core::Fault;
use h5q_core::backend::{Source, Store};
use h5q_storage::{Files, changed};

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

    /// `what` is the subject of the error in a snapshot.
    pub(super) fn store(&self, what: &str) -> Result<&Arc<dyn Store>, Fault> {
        let (reader, source) = self.origin.as_ref().ok_or_else(|| {
            Fault::not_indexed(format_args!(
                "the index does not hold {what}; search without --snapshot"
            ))
        })?;
        self.store
            .get_or_init(|| open(&**reader, source))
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

/// The rows and the file are used together, so the file must still be as it was listed.
fn open(reader: &dyn Reader, source: &Source) -> Result<Arc<dyn Store>, Fault> {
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
