//! The interface through which the index reads the archive. The engine implements it, so this crate knows no file format.

use std::sync::Arc;

use h5q_core::backend::{ObjectId, Source, Store};
use h5q_core::{Fault, FaultKind, Plan, Property, Value};
use h5q_storage::{Format, Storage};

use crate::format::contents::Contents;

/// A file as it is stored, before any view.
#[derive(Clone)]
pub struct Content {
    /// The file's format.
    pub format: Format,
    /// Its objects; `None` if the format cannot be searched.
    pub store: Option<Arc<dyn Store>>,
}

/// The result of indexing a file in a view: what only a search of that view can find out.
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

/// The statistics of one dataset.
pub struct DatasetStatistics {
    /// The dataset.
    pub id: ObjectId,
    /// The path by which the search came to it.
    pub path: String,
    /// Each statistic that the dataset has.
    pub values: Statistics,
    /// The errors and warnings that reading the values raised. After an error, the statistics are not kept.
    pub faults: Vec<Fault>,
}

/// Opens the files of an archive, and searches them in the index's view.
pub trait Reader: Send + Sync {
    /// The storage layer, which lists the files and counts their bytes.
    fn storage(&self) -> &Storage;

    /// Opens a file, and tells its format.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be opened, or if it has a known format and its header is damaged.
    fn read(&self, source: &Source) -> Result<Content, Fault>;

    /// The version of the rules by which this reader works out values.
    ///
    /// An index does not trust the statistics, logical attributes and faults that another version has recorded.
    fn rules_version(&self) -> u32 {
        1
    }

    /// Finds out what `contents` asks for beyond the stored objects, all at once.
    ///
    /// An index calls only the next two methods, whose defaults call this one. Implement those to handle files of any size.
    fn survey(&self, _source: &Source, _content: &Content, _contents: &Contents) -> Survey {
        Survey::default()
    }

    /// Calls `visit` with the `wanted` statistics of each dataset, in the view that `contents` names.
    fn statistics(
        &self,
        source: &Source,
        content: &Content,
        contents: &Contents,
        _wanted: &[Property],
        visit: &mut dyn FnMut(DatasetStatistics),
    ) {
        for (id, path, values) in self.survey(source, content, contents).statistics {
            let faults = Vec::new();
            visit(DatasetStatistics {
                id,
                path,
                values,
                faults,
            });
        }
    }

    /// Calls `visit` with the name and value of each attribute in the logical view.
    ///
    /// Returns whether that search met neither an error nor a warning.
    fn logical_attributes(
        &self,
        source: &Source,
        content: &Content,
        contents: &Contents,
        visit: &mut dyn FnMut(String, Value<'static>),
    ) -> bool {
        let survey = self.survey(source, content, contents);
        for (name, value) in survey.logical_attributes {
            visit(name, value);
        }
        !survey.is_logical_view_troubled
    }

    /// Compiles the filter of [`Contents::keep_values`].
    ///
    /// # Errors
    ///
    /// Fails if the filter is wrong or names an unknown operator.
    fn compile(&self, _filter: &str) -> Result<Plan, Fault> {
        Err(Fault::new(
            FaultKind::Unsupported,
            "this reader has no filters",
        ))
    }

    /// Calls `visit` with each stored dataset whose values `plan` asks to keep, or with an error in finding them.
    fn datasets_to_keep(
        &self,
        _source: &Source,
        _content: &Content,
        _contents: &Contents,
        _plan: &Plan,
        _visit: &mut dyn FnMut(Result<ObjectId, Fault>),
    ) {
    }
}
