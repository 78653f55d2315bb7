//! A share of an update that another process does, on any machine that sees the same files and the index's folder.

use std::ops::Range;

use h5q_core::backend::{Source, Stamp};
use h5q_core::{Plan, Problem};
use h5q_storage::source_for;
use serde::{Deserialize, Serialize};

use super::progress::Progress;
use super::record::Indexing;
use super::workers;
use super::writer::Writer;
use crate::error::Error;
use crate::format::contents::{Contents, Recipe};
use crate::format::folder::Folder;
use crate::format::segment::Segment;
use crate::parallel::lock;
use crate::paths::{bytes_of, escaped, path_of};
use crate::reader::Reader;

/// One worker's task in a distributed update: some files, and the segment numbers that it may use. Send it with serde.
#[derive(Serialize, Deserialize)]
pub struct Part {
    folder: String,
    contents: Contents,
    numbers: Range<u64>,
    files: Vec<PartFile>,
}

#[derive(Serialize, Deserialize)]
struct PartFile {
    /// Escaped. A URL keeps its password or signature here, since the worker needs it.
    path: String,
    /// The fields of a [`Stamp`], in order.
    stamp: Option<(u64, i64, i64, u64)>,
}

/// A worker's result for its [`Part`], to be sent back with serde.
#[derive(Serialize, Deserialize)]
pub struct Written {
    pub(super) segments: Vec<Segment>,
    pub(super) failed_files: Vec<String>,
}

/// Compiles the filter of `--keep-values`, if the index has one.
pub(super) fn value_filter(
    contents: &Contents,
    reader: &dyn Reader,
) -> Result<Option<Plan>, Error> {
    let plan = contents
        .keep_values
        .as_deref()
        .map(|filter| reader.compile(filter));
    let refusal = |fault| Error::Refused(format!("--keep-values: {fault}"));
    plan.transpose().map_err(refusal)
}

impl Part {
    pub(super) fn new(
        folder: &Folder,
        contents: &Contents,
        numbers: Range<u64>,
        sources: &[Source],
    ) -> Self {
        let file = |source: &Source| PartFile {
            path: escaped(
                source
                    .secret
                    .as_ref()
                    .map_or(bytes_of(&source.file), |secret| secret.reveal().as_bytes()),
            ),
            stamp: source
                .stamp
                .map(|stamp| (stamp.size, stamp.modified, stamp.changed, stamp.version)),
        };
        Self {
            folder: escaped(bytes_of(&folder.0)),
            contents: contents.clone(),
            numbers,
            files: sources.iter().map(file).collect(),
        }
    }

    /// Writes the segments. They count only once the update that made this part has committed them.
    ///
    /// # Errors
    ///
    /// Fails if the index cannot be written, or this reader cannot compile its filter for values.
    pub fn write(
        self,
        reader: &dyn Reader,
        threads: usize,
        threads_when_waiting: usize,
    ) -> Result<(Written, Vec<Problem>), Error> {
        let source = |file: PartFile| {
            let mut source = source_for(&path_of(file.path.as_bytes()));
            source.stamp = file.stamp.map(|(size, modified, changed, version)| Stamp {
                size,
                modified,
                changed,
                version,
            });
            source
        };
        let folder = Folder(path_of(self.folder.as_bytes()));
        let recipe = Recipe::new(&self.contents, reader.rules_version());
        let writer = Writer::new(folder, recipe, self.numbers);
        let value_filter = value_filter(&self.contents, reader)?;
        let progress = Progress::default();
        let indexing = Indexing {
            reader,
            value_filter: value_filter.as_ref(),
            writer: &writer,
            progress: &progress,
        };
        let sources = self.files.into_iter().map(source);
        workers::run(indexing, threads, threads_when_waiting, sources, || Ok(()))?;
        writer.flush()?;
        let written = Written {
            segments: writer.take_written(),
            failed_files: lock(&progress.failed_files).clone(),
        };
        Ok((written, progress.take_problems()))
    }
}
