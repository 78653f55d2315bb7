//! Where a command's table goes: to standard output, or to the file that `-o` names.

use std::io::{self, BufWriter, Stdout, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use h5q_engine::storage::Storage;

use super::{OutputFile, checked, extension};
use crate::args::{self, Format};

use crate::report;

pub(crate) enum Destination {
    Stdout(BufWriter<Stdout>),
    File(Box<OutputFile>, PathBuf),
}

impl args::Output {
    /// The format that the file's extension stands for; `None` without `-o`.
    pub(crate) fn format(&self) -> Result<Option<Format>> {
        let Some(file) = &self.output else {
            return Ok(None);
        };
        Ok(Some(match extension(file).as_str() {
            "csv" => Format::Csv,
            "jsonl" => Format::Jsonl,
            "parquet" | "arrow" if !cfg!(feature = "arrow") => {
                bail!("this build of h5q lacks the feature arrow, and writes only .csv and .jsonl")
            }
            "parquet" => Format::Parquet,
            "arrow" => Format::Arrow,
            _ => bail!(
                "cannot tell the format of {}: -o writes .parquet, .arrow, .csv and .jsonl",
                file.display()
            ),
        }))
    }

    /// `filters` are the command's filters as they were typed. One can name a file, which must not be replaced.
    pub(crate) fn open<'a>(
        &self,
        inputs: &Storage,
        query: &'a args::Query,
        filters: impl IntoIterator<Item = &'a String>,
    ) -> Result<Destination> {
        let Some(path) = &self.output else {
            return Ok(Destination::Stdout(BufWriter::with_capacity(
                1 << 16,
                io::stdout(),
            )));
        };
        let filter_files = filters
            .into_iter()
            .filter_map(|filter| filter.strip_prefix('@'))
            .map(Path::new);
        let text_inputs: Vec<&Path> = filter_files
            .chain(query.scope.files_from.as_deref())
            .collect();
        Ok(Destination::File(
            Box::new(OutputFile::create(path, self.force, inputs, &text_inputs)?),
            path.clone(),
        ))
    }
}

impl Destination {
    /// Renames the draft to the output file, unless the command has met an error: nothing in the file would show that rows are missing.
    pub(crate) fn finish(self) -> Result<()> {
        match self {
            Self::Stdout(mut out) => checked(out.flush()),
            Self::File(file, path) => {
                ensure!(
                    !report::has_failed(),
                    "{} is not written, since it would lack what could not be read",
                    path.display()
                );
                file.commit()
            }
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Stdout(out) => out.write(bytes),
            Self::File(file, _) => file.write(bytes),
        }
    }

    /// Nobody watches a file grow, so only standard output is flushed.
    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Stdout(out) => out.flush(),
            Self::File(..) => Ok(()),
        }
    }
}
