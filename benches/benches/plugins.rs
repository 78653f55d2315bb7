//! What the plugin boundary costs: one operator as a built-in and through a real library, and loading.
#![allow(missing_docs)]

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use h5q_core::{Plan, memory::Tree};
use h5q_plugin_sdk::host::Plugin;

const CALLS: u64 = 10_000;

fn library() -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--quiet",
        "--release",
        "--package=h5q-plugin-sdk",
        "--example=basename",
    ]);
    assert!(cargo.status().unwrap().success());
    Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("../release/examples/libbasename")
        .with_extension(std::env::consts::DLL_EXTENSION)
}

fn call(criterion: &mut Criterion) {
    let built_in = h5q_operators::registry();
    let mut loaded = h5q_operators::registry();
    let mut tree = Tree::new();
    Plugin::load(&library())
        .unwrap()
        .operators()
        .for_each(|operator| _ = loaded.insert(operator));
    // One list, so that nothing but the calls is timed.
    tree.set("/", "paths", (0..CALLS).map(|_| "/run/pressure").collect());
    let mut group = criterion.benchmark_group("call");
    group.throughput(Throughput::Elements(CALLS));
    for (name, registry) in [("built-in", built_in), ("library", loaded)] {
        let plan = Plan::compile("{paths: {$basename: 'velocity'}}", &registry).unwrap();
        group.bench_function(name, |bencher| bencher.iter(|| tree.find(&plan)));
    }
}

/// A library is opened only once per process, so each load needs a copy of its own.
fn load(criterion: &mut Criterion) {
    let library = library();
    let folder = tempfile::tempdir().unwrap();
    let mut copies = 0;
    let mut load_copy = || {
        copies += 1;
        let copy = folder.path().join(format!("{copies}.so"));
        std::fs::copy(&library, &copy).unwrap();
        let started = Instant::now();
        Plugin::load(&copy).unwrap();
        started.elapsed()
    };
    let mut group = criterion.benchmark_group("plugin");
    group
        .sample_size(10)
        .warm_up_time(Duration::from_millis(1))
        .measurement_time(Duration::from_millis(30));
    group.bench_function("load", |bencher| {
        bencher.iter_custom(|loads| (0..loads).map(|_| load_copy()).sum())
    });
}

criterion_group!(benches, call, load);
criterion_main!(benches);
