//! `h5q get`: a dataset's values, streamed in bounded memory.

mod npy;
mod plain;

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::args::{Get, ValueFormat};
use crate::output::{self, OutputFile};
use crate::selection::Selection;
use crate::{Status, report};

pub(crate) fn run(args: Get) -> Result<Status> {
    let datasets = &args.datasets;
    let format =
        args.format.unwrap_or_else(|| datasets.output.as_deref().map_or(ValueFormat::Text, format_of));
    let sources = datasets.sources()?;
    if format == ValueFormat::Npy {
        ensure!(sources.len() <= 1, "a .npy file holds one dataset, but {} were given", sources.len());
        ensure!(datasets.output.is_some() || !io::stdout().is_terminal(), ".npy is binary; give -o OUT.npy");
    }
    let mut file =
        datasets.output.as_deref().map(|path| OutputFile::create(path, datasets.force)).transpose()?;
    let mut stdout = output::stdout();
    let out: &mut dyn Write = file.as_mut().map_or(&mut stdout, |file| file);
    let (search, backend) = datasets.reading.resolve();
    let mut failed = false;
    for source in &sources {
        let written =
            Selection::with((&search, &backend), source, datasets.slice.as_deref(), |it| match format {
                ValueFormat::Npy => npy::write(&it, args.decode, out),
                _ => plain::write(&it, format, sources.len() > 1, out),
            });
        out.flush()?;
        match written {
            Err(error) if !error.is::<io::Error>() => {
                report::error(format_args!("{error:#}"));
                failed = true;
            }
            other => other?,
        }
    }
    let status = Status::of(!sources.is_empty(), failed);
    file.filter(|_| status == Status::Found).map(OutputFile::commit).transpose()?;
    Ok(status)
}

fn format_of(output: &Path) -> ValueFormat {
    match output.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "txt" | "tsv" => ValueFormat::Text,
        "jsonl" => ValueFormat::Json,
        other => ValueFormat::from_str(other, true).unwrap_or(ValueFormat::Npy),
    }
}
