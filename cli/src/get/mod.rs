//! `h5q get`: a dataset's values, streamed in bounded memory.

mod plain;

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use h5q_engine::array::{ArrayError, NpyArray, NpyContent, Selection, write_npy};
use h5q_engine::data::Order;
use h5q_engine::show::location;
use h5q_engine::{LastFile, Searcher};

use crate::args::{Get, ValueFormat};
use crate::datasets::{unwrap_write_error, with_selection};
use crate::output::OutputFile;
use crate::status::Status;
use crate::{output, report};

/// Formats that users may expect of `get -o`, which writes `.npy` under any name that it does not know.
const OTHER_FORMATS: [&str; 12] = [
    "nc", "nc4", "mat", "h5", "hdf5", "hdf", "xlsx", "xls", "parquet", "arrow", "zarr", "npz",
];

pub(crate) fn run(args: Get, bundled: Option<&Path>) -> Result<Status> {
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
    let searcher = datasets
        .operators
        .apply_to(Searcher::new(&datasets.reading.resolve()?), bundled)?;
    let mut file = datasets.output_file(&searcher)?;
    let mut stdout = output::stdout();
    let mut next_flush = Instant::now();
    let mut last_file = LastFile::default();
    for source in &sources {
        let written = with_selection(
            &searcher,
            source,
            &mut last_file,
            datasets.slice(),
            |selection| {
                let selection = selection.with_members(&args.select)?;
                match (format, &mut file) {
                    (ValueFormat::Npy, Some(file)) => {
                        write_array_file(&selection, content(&selection, &args), file)
                            .map_err(unwrap_write_error)
                    }
                    (ValueFormat::Npy, None) => {
                        write_npy(&selection, content(&selection, &args), &mut stdout)
                            .map_err(unwrap_write_error)
                    }
                    (_, Some(file)) => plain::write(&selection, format, sources.len() > 1, file),
                    (_, None) => plain::write(&selection, format, sources.len() > 1, &mut stdout),
                }
            },
        );
        match written {
            Err(error) if !error.is::<io::Error>() => {
                stdout.flush()?;
                report::file_error(format_args!("{error:#}"));
            }
            other => other?,
        }
        // Flushing after each of many small datasets would take as long as reading them.
        if Instant::now() >= next_flush {
            stdout.flush()?;
            next_flush = Instant::now() + output::FLUSH_INTERVAL;
        }
    }
    stdout.flush()?;
    if let Some(file) = file.filter(|_| !sources.is_empty() && !report::has_failed()) {
        file.commit()?;
    }
    Ok(Status::of(!sources.is_empty()))
}

/// Which array a `.npy` file gets. If that is not what the other formats show, this says so.
fn content(selection: &Selection<'_>, args: &Get) -> NpyContent {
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
    content
}

/// A file can be written by position, so each chunk is decoded once however the chunks lie.
fn write_array_file(
    selection: &Selection<'_>,
    content: NpyContent,
    file: &mut OutputFile,
) -> Result<(), ArrayError> {
    let array = NpyArray::new(selection, content)?;
    let header = array.header();
    file.write_all(&header)?;
    array.write(Order::Panels, &mut |offset, bytes| {
        file.write_at(header.len() as u64 + offset, bytes)
    })
}

fn format_of(output: &Path) -> ValueFormat {
    match output::extension(output).as_str() {
        "txt" | "tsv" => ValueFormat::Text,
        "jsonl" => ValueFormat::Json,
        other if OTHER_FORMATS.contains(&other) => {
            let remedy = if matches!(other, "parquet" | "arrow") {
                "`h5q rows -o` writes it"
            } else {
                "name it .npy, .csv, .json or .txt"
            };
            report::warning(format_args!(
                "get does not write .{other}, so {} is in NumPy's .npy format; {remedy}",
                output.display()
            ));
            ValueFormat::Npy
        }
        other => ValueFormat::from_str(other, true).unwrap_or(ValueFormat::Npy),
    }
}
