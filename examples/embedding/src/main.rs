//! `embedding FOLDER INDEX` indexes a folder of HDF5 files and gauge logs, and says where each pressure has ended.

mod format;
mod operator;
mod statistic;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use h5q_engine::index::{Indexer, Options};
use h5q_engine::table::{Aggregate, Group};
use h5q_engine::{Event, Found, OperatorSet, Query, Searcher, Settings, Source};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [folder, index] = &arguments[..] else {
        return Err("usage: embedding FOLDER INDEX".into());
    };

    let mut registry = OperatorSet::default().registry;
    registry.insert(Arc::new(operator::StartsWith));
    registry.insert_statistic(Arc::new(statistic::Last));
    let mut settings = Settings::default();
    settings.formats.add(format::Gauges);

    let mut options = Options::default();
    options.roots.push(Source::new(folder));
    Indexer::new(&settings).update(index, options, &mut Vec::new())?;

    let searcher = Searcher::new(&settings).with_index(index, false)?;
    let query = Query::parse("{$basename: {$startsWith: 'pressure'}}", &registry)?;
    let query = query.paths([folder]).using(searcher);

    let by_unit = Group::new(
        vec![query.key("units")?],
        vec![(Aggregate::Max, query.key("$last")?)],
    );
    query.tabulate(&by_unit, |event| {
        if let Event::Match(row) = event {
            let cells: Vec<_> = row.iter().flatten().map(ToString::to_string).collect();
            println!("{}", cells.join("\t"));
        }
        ControlFlow::Continue(())
    });

    let (order, keys) = (query.key("$last|to(Pa)")?, [query.key("$last|to(kPa)")?]);
    let read = |object: &h5q_engine::Subject<'_>| Found::with_keys(object, &keys);
    query.sorted_by(order, true).run(read, |event| {
        match event {
            Event::Match(ref found) if let [Some(last)] = &found.selected[..] => {
                println!("{found} ends at {last} kPa")
            }
            Event::Problem(problem) => eprintln!("{problem}"),
            _ => {}
        }
        ControlFlow::Continue(())
    });
    Ok(())
}
