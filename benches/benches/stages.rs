//! Each stage of a query by itself: parse, bind, evaluate, and each reader's scan.
#![allow(missing_docs)]

use std::hint::black_box;
use std::ops::ControlFlow;
use std::path::Path;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use h5q_backend::{Hdf5, Reader};
use h5q_core::backend::{Backend, Source};
use h5q_core::{Filter, Plan, Search, memory::Tree};
use hdf5::types::VarLenUnicode;

const FILTERS: [(&str, &str); 3] = [
    (
        "equality",
        r#"{"standard_name": "velocity", "units": "m/s"}"#,
    ),
    ("regex", "units~'^k?m/' and $depth>1"),
    (
        "relative",
        "{'units': 'm/s', '$parent': {'$child': {'units': 'Pa'}}}",
    ),
];

/// The path and the attributes of each object.
fn objects() -> impl Iterator<Item = (String, [(&'static str, &'static str); 2])> {
    (0..5000).map(|number| {
        let (name, units) = [
            ("velocity", "m/s"),
            ("velocity", "km/h"),
            ("pressure", "Pa"),
        ][number % 3];
        (
            format!("/run{}/{name}{number}", number / 50),
            [("standard_name", name), ("units", units)],
        )
    })
}

fn count(plan: &Plan, backend: &dyn Backend, file: &Path) -> u64 {
    let mut search = Search::default();
    search.threads = 1;
    search
        .run(
            plan,
            backend,
            [Ok(Source::new(file))].into_iter(),
            |_| (),
            |_| ControlFlow::Continue(()),
        )
        .matches
}

fn core(criterion: &mut Criterion) {
    let registry = h5q_operators::registry();
    let mut tree = Tree::new();
    for (path, attributes) in objects() {
        attributes
            .iter()
            .for_each(|&(key, text)| tree.set(&path, key, text.into()));
    }
    for (name, text) in FILTERS {
        let filter = Filter::parse(text).unwrap();
        let plan = Plan::compile(text, &registry).unwrap();
        criterion.bench_function(&format!("parse/{name}"), |bencher| {
            bencher.iter(|| Filter::parse(black_box(text)))
        });
        criterion.bench_function(&format!("bind/{name}"), |bencher| {
            bencher.iter(|| Plan::new(&filter, &registry))
        });
        criterion.bench_function(&format!("evaluate/{name}"), |bencher| {
            bencher.iter(|| count(&plan, &tree, "memory".as_ref()))
        });
    }
}

fn write(path: &Path, is_latest: bool) -> hdf5::Result<()> {
    let mut builder = hdf5::File::with_options();
    let file = builder
        .with_fapl(|access| {
            if is_latest {
                access.libver_latest()
            } else {
                access.libver_earliest()
            }
        })
        .create(path)?;
    for (path, attributes) in objects() {
        let dataset = file.new_dataset::<f32>().shape(8).create(&*path)?;
        for (key, text) in attributes {
            dataset
                .new_attr::<VarLenUnicode>()
                .create(key)?
                .write_scalar(&text.parse::<VarLenUnicode>().unwrap())?;
        }
    }
    Ok(())
}

fn scan(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let plan = Plan::compile(FILTERS[0].1, &h5q_operators::registry()).unwrap();
    let mut group = criterion.benchmark_group("scan");
    group
        .sample_size(20)
        .throughput(Throughput::Elements(objects().count() as u64));
    for layout in ["earliest", "latest"] {
        let path = folder.path().join(layout);
        write(&path, layout == "latest").unwrap();
        for reader in [Reader::Native, Reader::Libhdf5] {
            let backend = Hdf5::new(reader, 1);
            assert_eq!(count(&plan, &backend, &path), 1667);
            group.bench_function(format!("{layout}/{reader:?}"), |bencher| {
                bencher.iter(|| count(&plan, &backend, &path))
            });
        }
    }
}

criterion_group!(benches, core, scan);
criterion_main!(benches);
