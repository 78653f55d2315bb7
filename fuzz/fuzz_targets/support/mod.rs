//! Reading all that h5q finds at a path, for the targets whose input is a whole file or store.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::LazyLock;

use h5q_engine::{Found, OperatorSet, Query, Searcher, Settings, Source};

static OPERATORS: LazyLock<OperatorSet> = LazyLock::new(OperatorSet::default);

/// Reads each object's attributes and properties, and the values of the datasets that are small.
pub(crate) fn read_all(path: &Path) {
    let mut settings = Settings::default();
    settings.threads = 1;
    settings.logical = true;
    settings.storage_options.set("unpack_limit", "16").unwrap();
    let searcher = Searcher::new(&settings).sources([Source::new(path)]);
    let query = Query::parse("not $size>20000", &OPERATORS.registry)
        .unwrap()
        .using(searcher);
    let keys = ["$value", "$max", "$dims"].map(|key| query.key(key).unwrap());
    query.run(
        |object| Found::with_keys(object, &keys),
        |_| ControlFlow::Continue(()),
    );
}

/// As [`read_all`], for a file with this content.
#[allow(dead_code, reason = "a Zarr store is no single file")]
pub(crate) fn read_file(content: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read_all(file.path());
}
