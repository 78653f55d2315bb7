//! Runs the example, and holds the manual's page to its source.

use std::fs;
use std::path::Path;
use std::process::Command;

use h5q_engine::index::{Indexer, Options};
use h5q_engine::{Query, Searcher, Settings, Source};

fn run(folder: &Path) -> (String, String) {
    let mut example = Command::new(env!("CARGO_BIN_EXE_embedding"));
    let output = example
        .args(["logs", "index"])
        .current_dir(folder)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    [output.stdout, output.stderr]
        .map(|bytes| String::from_utf8(bytes).unwrap())
        .into()
}

#[test]
fn the_program_s_own_parts_work_with_the_index_sorting_and_tables() {
    let temporary = tempfile::tempdir().unwrap();
    let logs = temporary.path().join("logs");
    fs::create_dir(&logs).unwrap();
    h5q_engine::write_sample(&logs.join("sample.h5")).unwrap();
    let long = "1000 ".repeat(500);
    fs::write(
        logs.join("tank.log"),
        format!("#gauges\npressure hPa {long} 1013 NaN\nlevel m 3\n"),
    )
    .unwrap();
    fs::write(logs.join("torn.log"), "#gauges\npressure\n").unwrap();

    // An index that was made without the format has passed the logs over.
    let mut options = Options::default();
    options.roots.push(Source::new(&logs));
    let index = temporary.path().join("index");
    Indexer::new(&Settings::default())
        .update(&index, options, &mut Vec::new())
        .unwrap();

    let (out, err) = run(temporary.path());
    assert!(out.contains("hPa\t1\t1013.0\n"), "{out}");
    let sorted: Vec<_> = out
        .lines()
        .filter(|line| line.contains("ends at"))
        .collect();
    assert_eq!(
        (sorted.len(), sorted[0]),
        (3, "logs/tank.log::/pressure ends at 101.3 kPa")
    );
    assert_eq!(err, "logs/torn.log: \"pressure\" is no gauge\n");
    assert_eq!(run(temporary.path()), (out, err));

    let snapshot = Searcher::default().with_index(&index, true).unwrap();
    let held = Query::new("$basename=level and $max=3")
        .unwrap()
        .paths([logs.join("tank.log")])
        .using(snapshot);
    assert_eq!(held.find().unwrap().len(), 1);
}

#[test]
fn the_manual_shows_this_code() {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let source = words(concat!(
        include_str!("../src/main.rs"),
        include_str!("../src/operator.rs"),
        include_str!("../src/statistic.rs"),
        include_str!("../src/format.rs"),
    ));
    let page = include_str!("../../../docs/embedding.md");
    let blocks: Vec<_> = page
        .split("```")
        .filter_map(|block| block.strip_prefix("rust\n"))
        .collect();
    assert!(blocks.len() > 3);
    for block in blocks {
        assert!(source.contains(&words(block)), "{block}");
    }
}
