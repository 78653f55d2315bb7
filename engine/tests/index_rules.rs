//! An index that was made by older rules for values, and one whose update was stopped.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use h5q_core::backend::{Links, Target};
use h5q_core::{Event, Fault, Problem, Property, Value};
use h5q_engine::index::{
    Contents, Error, Index, Indexer, Options, RULES_VERSION, Totals, Update, Watcher,
};
use h5q_engine::{Query, Searcher, Settings, Source};
use h5q_index::{Content, Reader, Survey};
use h5q_storage::Storage;

/// Stands for an earlier h5q: it takes `.dat` files for another format, and says that every `$max` is -1.
struct OlderReader(Storage);

impl Reader for OlderReader {
    fn storage(&self) -> &Storage {
        &self.0
    }

    fn read(&self, source: &Source) -> Result<Content, Fault> {
        let opened = self.0.open_any(source)?;
        let is_known = source.file.extension().is_some_and(|name| name == "nc");
        let store = is_known
            .then(|| h5q_netcdf3::open(opened.bytes))
            .transpose()?;
        Ok(Content {
            format: opened.format,
            store,
        })
    }

    fn survey(&self, _: &Source, content: &Content, _: &Contents) -> Survey {
        let store = content.store.as_ref().unwrap();
        let mut links = Links::default();
        store
            .object(store.root())
            .unwrap()
            .links(&mut links)
            .unwrap();
        let wrong = |(name, target): (&[u8], &Target)| {
            let Target::Hard(id) = *target else { panic!() };
            let path = format!("/{}", String::from_utf8_lossy(name));
            (id, path, vec![(Property::Max, Value::Int(-1))])
        };
        Survey {
            statistics: links.iter().map(wrong).collect(),
            ..Survey::default()
        }
    }
}

/// A netCDF-3 file with the bytes `v`, which are all 7.
fn write_netcdf(path: &Path, length: u32) {
    let name = |letter: u8| u32::from_be_bytes([letter, 0, 0, 0]);
    let magic = u32::from_be_bytes(*b"CDF\x01");
    let dimensions = [10, 1, 1, name(b'x'), length];
    let variables = [11, 1, 1, name(b'v'), 1, 0, 0, 0, 1, length, 80];
    let header = [&[magic, 0][..], &dimensions, &[0, 0], &variables].concat();
    let bytes = header.into_iter().flat_map(u32::to_be_bytes);
    std::fs::write(path, Vec::from_iter(bytes.chain(vec![7; length as usize]))).unwrap();
}

struct Archive {
    _temporary: tempfile::TempDir,
    data: PathBuf,
    index: PathBuf,
}

impl Archive {
    fn new() -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let [data, index] = ["data", "index"].map(|name| temporary.path().join(name));
        std::fs::create_dir(&data).unwrap();
        for (name, length) in [("large.nc", 200), ("new format.dat", 4), ("small.nc", 4)] {
            write_netcdf(&data.join(name), length);
        }
        Self {
            _temporary: temporary,
            data,
            index,
        }
    }

    fn index_with_older_rules(&self, statistics: bool) {
        let mut options = Options::default();
        options.roots.push(Source::new(&self.data));
        options.statistics = Some(statistics);
        let reader = Arc::new(OlderReader(Storage::default()));
        let mut update = Update::begin(&self.index, options, reader, 1).unwrap();
        update.read_changes(1, &mut Vec::new()).unwrap();
        update.commit(&mut Vec::new()).unwrap();
    }

    /// Returns how many files were read.
    fn update(&self) -> u64 {
        let indexer = Indexer::new(&Settings::default());
        indexer
            .update(&self.index, Options::default(), &mut Vec::new())
            .unwrap()
            .read
    }

    /// The `$max` of each dataset, and the problems.
    fn maxima(&self, is_snapshot: bool) -> (Vec<i128>, Vec<Problem>) {
        let searcher = Searcher::default()
            .with_index(&self.index, is_snapshot)
            .unwrap();
        let query = Query::new("$kind=dataset").unwrap().using(searcher);
        let (mut maxima, mut problems) = (Vec::new(), Vec::new());
        query.run(
            |dataset| dataset.property(Property::Max)?.as_int(),
            |event| {
                match event {
                    Event::Match(maximum) => maxima.extend(maximum),
                    Event::Problem(problem) => problems.push(problem),
                    _ => {}
                }
                ControlFlow::Continue(())
            },
        );
        (maxima, problems)
    }

    fn has_outdated_statistics(&self) -> bool {
        Index::open(&self.index)
            .unwrap()
            .info()
            .has_outdated_statistics(RULES_VERSION)
    }
}

#[test]
fn statistics_of_older_rules_are_worked_out_again_or_come_with_a_warning() {
    let archive = Archive::new();
    archive.index_with_older_rules(true);
    assert!(archive.has_outdated_statistics());
    assert_eq!(archive.maxima(false), (vec![7, 7, 7], Vec::new()));

    let (maxima, problems) = archive.maxima(true);
    assert_eq!(maxima, [-1, 7], "the small dataset's values are held");
    assert!(problems[0].is_warning() && problems[0].to_string().contains("`h5q index update`"));

    assert_eq!(archive.update(), 3);
    assert!(!archive.has_outdated_statistics());
    assert_eq!(archive.maxima(true), (vec![7, 7, 7], Vec::new()));
}

#[test]
fn without_statistics_only_what_older_rules_refused_is_read_again() {
    let archive = Archive::new();
    archive.index_with_older_rules(false);
    assert_eq!([archive.update(), archive.update()], [1, 0]);
}

/// Stops an update once it has read a file.
struct Impatient;

impl Watcher for Impatient {
    fn problem(&mut self, _: Problem) {}

    fn progress(&mut self, totals: Totals) -> ControlFlow<()> {
        if totals.read > 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

#[test]
fn a_stopped_update_keeps_what_it_has_read() {
    let archive = Archive::new();
    let mut options = Options::default();
    options.roots.push(Source::new(&archive.data));
    let stopped =
        Indexer::new(&Settings::default()).update(&archive.index, options, &mut Impatient);
    assert!(matches!(stopped, Err(Error::Stopped)));
    assert!(archive.update() < 3);
    assert_eq!(Index::open(&archive.index).unwrap().info().files, 3);
}
