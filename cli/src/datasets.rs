//! The datasets that `get` and `plot` are given.

use std::io;
use std::path::Path;

use anyhow::{Result, anyhow};
use h5q_engine::array::{ArrayError, Selection};
use h5q_engine::show::location;
use h5q_engine::{LastFile, Searcher, Source, parse_location, text};

use crate::output::OutputFile;
use crate::{args, input, report};

impl args::Datasets {
    pub(crate) fn sources(&self) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for location in &self.locations {
            if location == "-" {
                sources.extend(input::read_locations(Path::new("-"))?);
            } else {
                sources.push(parse_location(location));
            }
        }
        Ok(sources)
    }

    pub(crate) fn slice(&self) -> &str {
        self.slice.as_deref().unwrap_or("...")
    }

    /// The file that `-o` names, if any. It will refuse to replace what `searcher` reads.
    pub(crate) fn output_file(&self, searcher: &Searcher) -> Result<Option<OutputFile>> {
        let list = self
            .locations
            .iter()
            .find(|location| *location == "-")
            .map(Path::new);
        let create =
            |path| OutputFile::create(path, self.force, searcher.storage(), list.as_slice());
        self.output.as_deref().map(create).transpose()
    }
}

/// Opens a slice of a dataset for `read`. Errors get the dataset's name, unless they are the output's.
pub(crate) fn with_selection<T>(
    searcher: &Searcher,
    source: &Source,
    last_file: &mut LastFile,
    slice: &str,
    read: impl FnOnce(Selection<'_>) -> Result<T>,
) -> Result<T> {
    let (outcome, warnings) = searcher.inspect_next(source, last_file, |object| {
        let outcome = Selection::new(object, slice)
            .map_err(Into::into)
            .and_then(read);
        outcome.map_err(|error| {
            if error.is::<io::Error>() {
                error
            } else {
                // The cause can quote a name from the file, which must not reach a terminal as it is.
                anyhow!(
                    "{}: {}",
                    location(object),
                    text::escape(&format!("{error:#}"))
                )
            }
        })
    })?;
    warnings.iter().for_each(report::problem);
    outcome
}

/// An error of the output is no fault of the dataset, so it must not get the dataset's name.
pub(crate) fn unwrap_write_error(error: ArrayError) -> anyhow::Error {
    match error {
        ArrayError::Write(error) => error.into(),
        other => other.into(),
    }
}
