//! `h5q-peers hdf5-reader|hdf5-pure QUERY FILE...` prints the matches of one of `compare.py`'s queries.

use std::error::Error;
use std::io::{BufWriter, Write};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A group's members, each with its name.
type Members<G, D> = (Vec<(String, G)>, Vec<(String, D)>);

/// The least that the queries need of a reader, by the quickest calls that it has.
trait Group: Sized {
    type Dataset;

    fn open(path: &str) -> Result<Self>;
    fn members(&self) -> Result<Members<Self, Self::Dataset>>;
    fn has_text(&self, key: &str, text: &str) -> bool;
    fn dataset_has(dataset: &Self::Dataset, texts: &[(&str, &str)]) -> bool;
    fn values(dataset: &Self::Dataset) -> Result<Vec<f32>>;
}

impl Group for hdf5_reader::group::Group {
    type Dataset = hdf5_reader::Dataset;

    fn open(path: &str) -> Result<Self> {
        Ok(hdf5_reader::Hdf5File::open(path)?.root_group()?)
    }

    fn members(&self) -> Result<Members<Self, Self::Dataset>> {
        let (groups, datasets) = self.members()?;
        let groups = groups
            .into_iter()
            .map(|group| (group.name().to_owned(), group))
            .collect();
        Ok((
            groups,
            datasets
                .into_iter()
                .map(|dataset| (dataset.name().to_owned(), dataset))
                .collect(),
        ))
    }

    fn has_text(&self, key: &str, text: &str) -> bool {
        self.attribute(key)
            .and_then(|attribute| attribute.read_string())
            .is_ok_and(|stored| stored == text)
    }

    fn dataset_has(dataset: &Self::Dataset, texts: &[(&str, &str)]) -> bool {
        texts.iter().all(|(key, text)| {
            dataset
                .attribute(key)
                .and_then(|attribute| attribute.read_string())
                .is_ok_and(|stored| stored == *text)
        })
    }

    fn values(dataset: &Self::Dataset) -> Result<Vec<f32>> {
        Ok(dataset.read_array_parallel()?.into_raw_vec_and_offset().0)
    }
}

impl Group for hdf5_pure::Group {
    type Dataset = hdf5_pure::Dataset;

    fn open(path: &str) -> Result<Self> {
        Ok(hdf5_pure::File::open(path)?.root())
    }

    fn members(&self) -> Result<Members<Self, Self::Dataset>> {
        Ok((
            self.iter_groups()?.collect(),
            self.iter_datasets()?.collect(),
        ))
    }

    fn has_text(&self, key: &str, text: &str) -> bool {
        self.attrs()
            .is_ok_and(|all| all.get(key).and_then(|attribute| attribute.as_str()) == Some(text))
    }

    fn dataset_has(dataset: &Self::Dataset, texts: &[(&str, &str)]) -> bool {
        dataset.attrs().is_ok_and(|all| {
            texts.iter().all(|(key, text)| {
                all.get(*key).and_then(|attribute| attribute.as_str()) == Some(text)
            })
        })
    }

    fn values(dataset: &Self::Dataset) -> Result<Vec<f32>> {
        Ok(dataset.read_f32()?)
    }
}

fn search<G: Group>(query: &str, files: &[String]) -> Result<()> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    let pattern = regex::Regex::new("run1.*/velocity_1$")?;
    for file in files {
        let mut pending = vec![(String::new(), G::open(file)?, false)];
        while let Some((path, group, above)) = pending.pop() {
            let at_night =
                query == "relative" && (above || group.has_text("operator", "night shift"));
            let (groups, datasets) = group.members()?;
            for (name, dataset) in datasets {
                let is_match = match query {
                    "equality" | "find-one" => {
                        G::dataset_has(&dataset, &[("standard_name", "velocity"), ("units", "m/s")])
                    }
                    "regex" => pattern.is_match(&format!("{path}/{name}")),
                    "relative" => at_night && G::dataset_has(&dataset, &[("units", "m/s")]),
                    "statistic" => {
                        let values = G::values(&dataset)?;
                        values.iter().map(|&number| f64::from(number)).sum::<f64>()
                            / values.len() as f64
                            > 31.5
                    }
                    other => return Err(format!("unknown query {other}").into()),
                };
                if is_match {
                    writeln!(out, "{file}::{path}/{name}")?;
                    if query == "find-one" {
                        return Ok(());
                    }
                }
            }
            pending.extend(
                groups
                    .into_iter()
                    .rev()
                    .map(|(name, child)| (format!("{path}/{name}"), child, at_night)),
            );
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    match &std::env::args().collect::<Vec<_>>()[..] {
        [_, reader, query, files @ ..] if reader == "hdf5-reader" => {
            search::<hdf5_reader::group::Group>(query, files)
        }
        [_, reader, query, files @ ..] if reader == "hdf5-pure" => {
            search::<hdf5_pure::Group>(query, files)
        }
        _ => Err("usage: h5q-peers hdf5-reader|hdf5-pure QUERY FILE...".into()),
    }
}
