//! `h5q get`: a dataset's values, streamed in bounded memory.

mod plain;

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use h5q_engine::Searcher;
use h5q_engine::array::{ArrayError, NpyContent, Selection, write_npy};
use h5q_engine::show::location;

use crate::args::{Get, ValueFormat};
use crate::datasets::with_selection;
use crate::status::Status;
use crate::{output, report};

pub(crate) fn run(args: Get) -> Result<Status> {
    let datasets = &args.datasets;
    let format = args.format.unwrap_or_else(|| {
        datasets
            .output
            .as_deref()
            .map_or(ValueFormat::Text, format_of)
    });
    let sources = datasets.sources()?;
    if format == ValueFormat::Npy {
        ensure!(
            sources.len() <= 1,
            "a .npy file holds one dataset, but {} were given",
            sources.len()
        );
        ensure!(
            datasets.output.is_some() || !io::stdout().is_terminal(),
            ".npy is binary; give -o OUT.npy"
        );
    }
    let searcher = Searcher::new(&datasets.reading.resolve()?);
    let mut file = datasets.output_file(&searcher)?;
    let mut stdout = output::stdout();
    let out: &mut dyn Write = file.as_mut().map_or(&mut stdout, |file| file);
    for source in &sources {
        let written = with_selection(&searcher, source, datasets.slice(), |selection| {
            let selection = selection.with_members(&args.select)?;
            match format {
                ValueFormat::Npy => write_array(&selection, &args, out),
                _ => plain::write(&selection, format, sources.len() > 1, out),
            }
        });
        let flushed = out.flush();
        match written {
            Err(error) if !error.is::<io::Error>() => report::file_error(format_args!("{error:#}")),
            other => other?,
        }
        flushed?;
    }
    if let Some(file) = file.filter(|_| !sources.is_empty() && !report::has_failed()) {
        file.commit()?;
    }
    Ok(Status::of(!sources.is_empty()))
}

fn write_array(selection: &Selection<'_>, args: &Get, out: &mut dyn Write) -> Result<()> {
    let reading = &args.datasets.reading;
    let asks_for_values = args.decode || reading.logical || !reading.missing.is_empty();
    let content = if asks_for_values {
        NpyContent::Decoded
    } else {
        NpyContent::Stored
    };
    let values = selection.values();
    if content == NpyContent::Stored && values.is_packed() && values.stored().numpy_type().is_some()
    {
        let name = location(selection.object());
        report::note(format_args!(
            "{name}: written as stored; --decode applies its fill value and scaling"
        ));
    }
    write_npy(selection, content, out).map_err(|error| match error {
        ArrayError::Write(error) => error.into(),
        other => other.into(),
    })
}

fn format_of(output: &Path) -> ValueFormat {
    match output
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
        .as_str()
    {
        "txt" | "tsv" => ValueFormat::Text,
        "jsonl" => ValueFormat::Json,
        other => ValueFormat::from_str(other, true).unwrap_or(ValueFormat::Npy),
    }
}
