//! `h5q index update`, `remove` and `info`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use h5q_engine::index::{Index, Indexer, Info, Options, RULES_VERSION, Totals, Watcher};
use h5q_engine::storage::Storage;
use h5q_engine::{Problem, Settings, Source, parse_location, text};
use indicatif::{HumanBytes, HumanDuration};

use crate::query::storage_options;
use crate::report::{self, Reporter};
use crate::{allocator, args, input};

pub(crate) fn run(command: args::Index, bundled: Option<&Path>) -> Result<()> {
    let output = match command {
        args::Index::Update(args) => update(*args, bundled)?,
        args::Index::Remove { index, paths } => remove(&index, &paths)?,
        args::Index::Info { index, format } => {
            let index = Index::open(&index)?;
            let (info, counts) = (index.info(), index.census()?);
            match format {
                args::InfoFormat::Text => info_as_text(&info, &counts),
                args::InfoFormat::Json => info_as_json(&info, &counts)?,
            }
        }
    };
    Ok(writeln!(io::stdout(), "{output}")?)
}

struct ProgressReporter<'a> {
    reporter: Reporter,
    storage: &'a Storage,
}

impl Watcher for ProgressReporter<'_> {
    fn problem(&mut self, problem: Problem) {
        self.reporter.problem(&problem);
    }

    fn progress(&mut self, totals: Totals) -> ControlFlow<()> {
        self.reporter
            .progress(&[(totals.read, "files"), (totals.unchanged, "unchanged")]);
        // Slow storage gets many threads, and each takes new memory before what another has freed.
        if self.storage.is_slow() {
            allocator::release_freed_memory();
        }
        ControlFlow::Continue(())
    }
}

fn sources(paths: &[OsString]) -> Vec<Source> {
    paths.iter().map(|path| parse_location(path)).collect()
}

fn update(args: args::IndexUpdate, bundled: Option<&Path>) -> Result<String> {
    if args.no_messages {
        report::silence_problems();
    }
    let mut settings = Settings::default();
    settings.threads = args.threads;
    settings.storage_options = storage_options(&args.storage_option)?;
    let mut options = Options::default();
    options.roots = sources(&args.paths);
    options.only = sources(&args.only);
    options.globs = (!args.glob.is_empty()).then(|| {
        args.glob
            .into_iter()
            .filter(|glob| !glob.is_empty())
            .collect()
    });
    options.search_zip = args.search_zip;
    options.logical = args.logical;
    options.statistics = args.statistics;
    options.keep_values = args
        .keep_values
        .as_deref()
        .map(input::filter_text)
        .transpose()?;
    options.force = args.force;
    options.rebuild = args.rebuild;

    let indexer = Indexer::new(&settings).with_operators(args.operators.resolve(bundled)?);
    let totals = run_update(&indexer, &args.index, options)?;
    let (read, unchanged, dropped) = (totals.read, totals.unchanged, totals.dropped);
    Ok(format!(
        "{read} files read, {unchanged} unchanged, {dropped} dropped"
    ))
}

fn remove(folder: &Path, roots: &[OsString]) -> Result<String> {
    let mut options = Options::default();
    options.remove = sources(roots);
    let totals = run_update(&Indexer::new(&Settings::default()), folder, options)?;
    Ok(format!("{} files dropped", totals.dropped))
}

fn run_update(indexer: &Indexer, folder: &Path, options: Options) -> Result<Totals> {
    let storage = indexer.storage();
    let mut watcher = ProgressReporter {
        reporter: Reporter::new(storage),
        storage,
    };
    let outcome = indexer.update(folder, options, &mut watcher);
    watcher.reporter.finish();
    Ok(outcome?)
}

/// The paths as h5q prints them.
fn printed(paths: &[PathBuf]) -> Vec<String> {
    let print = |path: &PathBuf| {
        let mut name = String::new();
        text::escape_name(path.as_os_str().as_encoded_bytes(), &mut name);
        name
    };
    paths.iter().map(print).collect()
}

fn info_as_text(info: &Info, counts: &BTreeMap<String, u64>) -> String {
    let contents = &info.contents;
    let yes_or_no = |is_so| if is_so { "yes" } else { "no" };
    let remark = |applies, text| if applies { text } else { "" };
    let outdated = remark(
        info.has_outdated_statistics(RULES_VERSION),
        "; by another version's rules, until the next update",
    );
    let unfinished = remark(!info.is_complete, "; the first build is unfinished");
    let age = HumanDuration(info.updated.elapsed().unwrap_or_default());
    let counts: Vec<_> = counts
        .iter()
        .map(|(sort, count)| format!("{count} {sort}"))
        .collect();
    let rows = [
        ("root", printed(&info.roots)),
        ("inner root", printed(&info.inner_roots)),
        ("glob", contents.globs.clone()),
        (
            "search zip",
            Vec::from_iter(contents.search_zip.then(|| "yes".to_owned())),
        ),
        ("logical", vec![yes_or_no(contents.logical).to_owned()]),
        (
            "statistics",
            vec![format!("{}{outdated}", yes_or_no(contents.statistics))],
        ),
        (
            "keep values",
            Vec::from_iter(
                contents
                    .keep_values
                    .as_deref()
                    .map(|filter| filter.trim().replace('\n', " ")),
            ),
        ),
        (
            "files",
            vec![format!("{} ({})", info.files, counts.join(", ")).replace(" ()", "")],
        ),
        (
            "size",
            vec![format!("{} bytes ({})", info.bytes, HumanBytes(info.bytes))],
        ),
        (
            "segments",
            vec![format!(
                "{}, with the outdated rows of {} files",
                info.segments, info.outdated_files
            )],
        ),
        ("updated", vec![format!("{age} ago{unfinished}")]),
        ("format version", vec![info.format_version.to_string()]),
    ];
    let lines = rows.iter().flat_map(|(label, values)| {
        values
            .iter()
            .map(move |value| format!("{label:<16}{value}"))
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The keys are those of `Index.info()` in Python, with the `counts` that only reading every table gives.
fn info_as_json(info: &Info, counts: &BTreeMap<String, u64>) -> Result<String> {
    let object = serde_json::json!({
        "roots": printed(&info.roots),
        "inner_roots": printed(&info.inner_roots),
        "glob": info.contents.globs,
        "search_zip": info.contents.search_zip,
        "logical": info.contents.logical,
        "statistics": info.contents.statistics,
        "has_outdated_statistics": info.has_outdated_statistics(RULES_VERSION),
        "keep_values": info.contents.keep_values,
        "files": info.files,
        "counts": counts,
        "bytes": info.bytes,
        "segments": info.segments,
        "outdated_files": info.outdated_files,
        "updated": jiff::Timestamp::try_from(info.updated)?.to_string(),
        "is_complete": info.is_complete,
        "format_version": info.format_version,
    });
    Ok(serde_json::to_string_pretty(&object)?)
}
