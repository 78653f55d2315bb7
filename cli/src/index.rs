//! `h5q index update` and `h5q index info`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use h5q_core::text;
use h5q_engine::index::{Index, Indexer, Options, Totals, Watcher};
use h5q_engine::{Problem, Settings, parse_location};
use h5q_storage::Storage;
use indicatif::{HumanBytes, HumanDuration};

use crate::query::storage_options;
use crate::report::{self, Reporter};
use crate::{allocator, args};

pub(crate) fn run(command: args::Index) -> Result<()> {
    match command {
        args::Index::Update(args) => update(args),
        args::Index::Info { index } => info(&index),
    }
}

struct Onlooker<'a> {
    reporter: Reporter,
    storage: &'a Storage,
}

impl Watcher for Onlooker<'_> {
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

fn update(args: args::IndexUpdate) -> Result<()> {
    if args.no_messages {
        report::silence_problems();
    }
    let mut settings = Settings::default();
    settings.threads = args.threads;
    settings.storage_options = storage_options(&args.storage_option)?;
    let mut options = Options::default();
    options.roots = args.paths.iter().map(|path| parse_location(path)).collect();
    options.globs = (!args.glob.is_empty()).then(|| {
        args.glob
            .into_iter()
            .filter(|glob| !glob.is_empty())
            .collect()
    });
    options.logical = args.logical;
    options.statistics = args.statistics;
    options.force = args.force;

    let indexer = Indexer::new(&settings);
    let storage = indexer.storage();
    let mut onlooker = Onlooker {
        reporter: Reporter::new(storage),
        storage,
    };
    let outcome = indexer.update(&args.index, options, &mut onlooker);
    onlooker.reporter.finish();
    let Totals {
        read,
        unchanged,
        dropped,
        ..
    } = outcome?;
    Ok(writeln!(
        io::stdout(),
        "{read} files read, {unchanged} unchanged, {dropped} dropped"
    )?)
}

fn info(folder: &Path) -> Result<()> {
    let index = Index::open(folder)?;
    let info = index.info();
    let sorts: Vec<_> = index
        .census()?
        .iter()
        .map(|(sort, count)| format!("{count} {sort}"))
        .collect();
    let mut lines = Vec::new();
    for root in &info.roots {
        let mut name = String::new();
        text::escape_name(root.as_os_str().as_encoded_bytes(), &mut name);
        lines.push(("root", name));
    }
    lines.extend(
        info.contents
            .globs
            .iter()
            .map(|glob| ("glob", glob.clone())),
    );
    let yes_or_no = |is_so| if is_so { "yes" } else { "no" }.to_owned();
    let age = HumanDuration(info.updated.elapsed().unwrap_or_default());
    let unfinished = if info.is_complete {
        ""
    } else {
        "; the first build is unfinished"
    };
    lines.extend([
        ("logical", yes_or_no(info.contents.logical)),
        ("statistics", yes_or_no(info.contents.statistics)),
        (
            "files",
            format!("{} ({})", info.files, sorts.join(", ")).replace(" ()", ""),
        ),
        (
            "size",
            format!("{} bytes ({})", info.bytes, HumanBytes(info.bytes)),
        ),
        (
            "segments",
            format!(
                "{}, with the outdated rows of {} files",
                info.segments, info.outdated_files
            ),
        ),
        ("updated", format!("{age} ago{unfinished}")),
        ("format version", info.format_version.to_string()),
    ]);
    let mut out = io::stdout().lock();
    Ok(lines
        .iter()
        .try_for_each(|(label, value)| writeln!(out, "{label:<16}{value}"))?)
}
