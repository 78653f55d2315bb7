//! Searching an index one of whose tables is any bytes. Under `cfg(fuzzing)` the index verifies no checksum.
//!
//! An input's first byte chooses the table, and the rest replaces it. The seeds are the tables of an index that this
//! target builds when it starts; it writes them to the folder that `H5Q_FUZZ_CORPUS` names.
#![no_main]

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use h5q_engine::index::{Index, Indexer, Options};
use h5q_engine::{OperatorSet, Property, Query, Searcher, Settings, Source, Subject};

const FILES: [&str; 4] = ["links.h5", "classic.nc", "cut.h5", "folder/sub"];

struct Fixture {
    folder: tempfile::TempDir,
    sources: Vec<Source>,
    indexer: Indexer,
    operators: OperatorSet,
    /// Each table with its right content.
    tables: Vec<(PathBuf, Vec<u8>)>,
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/files");
    let sources = FILES.map(|name| Source::new(files.join(name))).to_vec();
    let folder = tempfile::tempdir().unwrap();
    let mut options = Options::default();
    options.roots.clone_from(&sources);
    options.statistics = Some(true);
    let indexer = Indexer::new(&settings());
    indexer
        .update(folder.path(), options, &mut Vec::new())
        .unwrap();

    let mut paths = vec![folder.path().join("manifest.parquet")];
    for table in ["files", "objects", "attributes", "values"] {
        let entries = fs::read_dir(folder.path().join(table)).unwrap();
        paths.extend(entries.map(|entry| entry.unwrap().path()));
    }
    paths.sort();
    let tables = paths
        .iter()
        .map(|path| (path.clone(), fs::read(path).unwrap()))
        .collect();
    Fixture {
        folder,
        sources,
        indexer,
        operators: OperatorSet::default(),
        tables,
    }
});

fn settings() -> Settings {
    let mut settings = Settings::default();
    settings.threads = 1;
    settings
}

/// libFuzzer aborts at any panic, but the index catches those of Parquet's decoders and reports a damaged table.
fn allow_panics_in_parquet() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |location| location.file());
        if !["/parquet-", "/bytes-"]
            .iter()
            .any(|name| file.contains(name))
        {
            abort(panic);
        }
    }));
}

fn write_seeds() {
    let Some(corpus) = std::env::var_os("H5Q_FUZZ_CORPUS") else {
        return;
    };
    for (number, (_, content)) in FIXTURE.tables.iter().enumerate() {
        let seed = Path::new(&corpus).join(format!("seed{number}"));
        fs::write(seed, [&[number as u8], &content[..]].concat()).unwrap();
    }
}

fn read_everything(object: &Subject<'_>) {
    for property in Property::all() {
        object.property(property);
    }
}

fn search(folder: &Path, filter: &str, is_snapshot: bool) {
    let Ok(searcher) = Searcher::new(&settings()).with_index(folder, is_snapshot) else {
        return;
    };
    // The manifest's own roots could be anywhere.
    let searcher = searcher.sources(FIXTURE.sources.clone());
    let query = Query::parse(filter, &FIXTURE.operators.registry)
        .unwrap()
        .using(searcher);
    query.run(read_everything, |_| ControlFlow::Continue(()));
}

libfuzzer_sys::fuzz_target!(init: { allow_panics_in_parquet(); write_seeds() }, |input: &[u8]| {
    let Some((&choice, content)) = input.split_first() else { return };
    let (path, right) = &FIXTURE.tables[usize::from(choice) % FIXTURE.tables.len()];
    let folder = FIXTURE.folder.path();
    fs::write(path, content).unwrap();
    if let Ok(index) = Index::open(folder) {
        _ = (index.info(), index.census());
        search(folder, "{}", true);
        search(folder, "units=K", false);
        // While `index` is open, an update deletes no table.
        _ = FIXTURE.indexer.begin(folder, Options::default());
    }
    fs::write(path, right).unwrap();
});
