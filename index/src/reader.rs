//! How the index gets at the files of the archive.

use std::sync::Arc;

use h5q_core::backend::{ObjectId, Source, Store};
use h5q_core::{Fault, Property, Value};
use h5q_storage::{Format, Storage};

use crate::format::manifest::Contents;

/// A file as it is stored, before any view.
#[derive(Clone)]
pub struct Content {
    /// The file's format.
    pub format: Format,
    /// Its objects; `None` if the format cannot be searched.
    pub store: Option<Arc<dyn Store>>,
}

/// What can be learnt only by searching a file in a view.
#[derive(Default)]
pub struct Survey {
    /// The name and value of each attribute in the logical view.
    pub logical_attributes: Vec<(String, Value<'static>)>,
    /// Whether showing the objects and their attributes in the logical view has met a problem.
    pub is_logical_view_troubled: bool,
    /// Each dataset's id, path and statistics. One that it does not have is left out.
    pub statistics: Vec<(ObjectId, String, Statistics)>,
}

type Statistics = Vec<(Property, Value<'static>)>;

/// Opens the files of an archive.
pub trait Reader: Send + Sync {
    /// What lists the files and counts their bytes.
    fn storage(&self) -> &Storage;

    /// Opens a file.
    fn read(&self, source: &Source) -> Result<Content, Fault>;

    /// Finds out what `contents` asks for beyond the stored objects.
    fn survey(&self, source: &Source, content: &Content, contents: &Contents) -> Survey;
}
