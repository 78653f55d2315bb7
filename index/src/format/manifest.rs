//! The manifest: which segments make up the index, and which of their files are current.
//!
//! It is a Parquet file too. Its rows are the current files' ids, so that other tools get the current rows by a join,
//! and its footer has the rest as JSON. Replacing this one file is what commits an update.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::columns::{self, Table, row};
use super::folder::{self, Folder};
use super::rows;
use super::segment::Segment;
use crate::error::{At, Error};
use crate::paths;

pub(crate) const FORMAT_VERSION: u64 = 1;

/// The footer's JSON starts so in every format version. These two are found without parsing a file that may be damaged.
const VERSION_MARK: &str = r#"{"h5q_index_version":"#;
const CHECKSUM_MARK: &str = r#","xxh3":""#;
/// What stands in the checksum's place while it is worked out.
const BLANK_CHECKSUM: &str = "0000000000000000";

/// What an index holds besides objects, links, properties, attributes and small datasets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contents {
    /// The patterns that choose its files in folders.
    pub globs: Vec<String>,
    /// Whether it is made for the logical view, in which its statistics then are.
    pub logical: bool,
    /// Whether it has the statistics of all datasets.
    pub statistics: bool,
}

impl Contents {
    /// Whether all attribute values of a view are held. The logical one can show some that are not stored.
    pub fn has_attributes_for(&self, is_logical: bool) -> bool {
        self.logical || !is_logical
    }

    /// Whether statistics are held that were taken in this view.
    pub fn has_statistics_for(&self, is_logical: bool) -> bool {
        self.statistics && self.logical == is_logical
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Root {
    /// Absolute, and escaped.
    pub(crate) path: String,
    pub(crate) is_folder: bool,
    /// Whether two paths in it lead to one folder. A search of a part may then meet files that were left out.
    pub(crate) has_folder_twice: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) roots: Vec<Root>,
    pub(crate) contents: Contents,
    /// False until the first build has ended.
    pub(crate) is_complete: bool,
    /// In seconds since 1970.
    pub(crate) updated: u64,
    /// In the order of their numbers.
    pub(crate) segments: Vec<Segment>,
}

#[derive(Serialize, Deserialize)]
struct Footer {
    h5q_index_version: u64,
    xxh3: String,
    #[serde(flatten)]
    description: Description,
}

row! {
    struct CurrentRow {
        file_id: i64,
    }
}

#[derive(Clone, Default)]
pub(crate) struct Manifest {
    pub(crate) description: Description,
    /// For each segment, whether each of its files is current.
    pub(crate) current: Vec<Vec<bool>>,
}

impl Manifest {
    pub(crate) fn read(folder: &Folder) -> Result<Self, Error> {
        let path = folder.manifest();
        let content = match std::fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Err(Error::Absent(folder.0.clone()));
            }
            read => read.at(&path)?,
        };
        match stated_version(&content) {
            Some(version) if version > FORMAT_VERSION => {
                Err(Error::Newer(folder.0.clone(), version))
            }
            _ => Self::parse(content).ok_or(Error::DamagedManifest(path)),
        }
    }

    fn parse(mut content: Vec<u8>) -> Option<Self> {
        let place = checksum_place(&content)?;
        let stated = content.get(place.clone())?.to_vec();
        content[place].copy_from_slice(BLANK_CHECKSUM.as_bytes());
        if checksum(&content).as_bytes() != stated {
            return None;
        }
        let table = Table::parse(content).ok()?;
        let Footer { description, .. } = serde_json::from_str(table.note()).ok()?;
        let mut manifest = Self {
            current: description
                .segments
                .iter()
                .map(|segment| vec![false; segment.files])
                .collect(),
            description,
        };
        let file_ids = table.group(0).ok()?.column::<i64>("file_id").ok()?;
        for run in
            file_ids.chunk_by(|left, right| rows::segment_of(*left) == rows::segment_of(*right))
        {
            let position = manifest.position_of(run[0])?;
            for &file_id in run {
                *manifest.current[position].get_mut(rows::place_of(file_id))? = true;
            }
        }
        Some(manifest)
    }

    /// Where among the segments a file's is.
    pub(crate) fn position_of(&self, file_id: i64) -> Option<usize> {
        let segments = &self.description.segments;
        segments
            .binary_search_by_key(&rows::segment_of(file_id), |segment| segment.number)
            .ok()
    }

    /// Adds a segment, all of whose files are current.
    pub(crate) fn add(&mut self, segment: Segment) {
        let segments = &mut self.description.segments;
        let position = segments.partition_point(|other| other.number < segment.number);
        self.current.insert(position, vec![true; segment.files]);
        segments.insert(position, segment);
    }

    /// Forgets the segments that have no current file.
    pub(crate) fn prune(&mut self) {
        let segments = std::mem::take(&mut self.description.segments);
        let pairs = segments.into_iter().zip(std::mem::take(&mut self.current));
        (self.description.segments, self.current) =
            pairs.filter(|(_, current)| current.contains(&true)).unzip();
    }

    pub(crate) fn file_count(&self) -> u64 {
        self.current
            .iter()
            .flatten()
            .filter(|&&is_current| is_current)
            .count() as u64
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<(), Error> {
        let path = folder.manifest();
        let mut ids = Vec::new();
        for (segment, current) in self.description.segments.iter().zip(&self.current) {
            let places = (0..segment.files).filter(|&place| current[place]);
            ids.extend(places.map(|place| CurrentRow {
                file_id: rows::file_id(segment.number, place),
            }));
        }
        let footer = Footer {
            h5q_index_version: FORMAT_VERSION,
            xxh3: BLANK_CHECKSUM.to_owned(),
            description: self.description.clone(),
        };
        let note = serde_json::to_string(&footer).at(&path)?;
        let mut content = columns::write_table(vec![ids], note).at(&path)?;
        let place = checksum_place(&content).ok_or_else(|| Error::DamagedManifest(path.clone()))?;
        let checksum = checksum(&content);
        content[place].copy_from_slice(checksum.as_bytes());
        folder::write_durably(&path, &content)
    }

    pub(crate) fn info(&self) -> Info {
        let Description {
            roots,
            contents,
            is_complete,
            updated,
            segments,
        } = &self.description;
        let files = self.file_count();
        Info {
            format_version: FORMAT_VERSION,
            roots: roots
                .iter()
                .map(|root| paths::path_of(root.path.as_bytes()))
                .collect(),
            contents: contents.clone(),
            is_complete: *is_complete,
            updated: SystemTime::UNIX_EPOCH + Duration::from_secs((*updated).min(u32::MAX.into())),
            files,
            outdated_files: segments
                .iter()
                .map(|segment| segment.files as u64)
                .sum::<u64>()
                - files,
            segments: segments.len(),
            bytes: segments
                .iter()
                .flat_map(|segment| segment.tables)
                .map(|seal| seal.length)
                .sum(),
        }
    }
}

fn checksum(content: &[u8]) -> String {
    format!("{:016x}", XxHash3_64::oneshot(content))
}

/// Where the text behind a mark starts. Within the JSON's strings, quotes are escaped, so no path can hold a mark.
fn behind(mark: &str, content: &[u8], from: usize) -> Option<usize> {
    let offset = content[from..]
        .windows(mark.len())
        .position(|window| window == mark.as_bytes())?;
    Some(from + offset + mark.len())
}

fn stated_version(content: &[u8]) -> Option<u64> {
    let rest = &content[behind(VERSION_MARK, content, 0)?..];
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    str::from_utf8(&rest[..digits]).ok()?.parse().ok()
}

fn checksum_place(content: &[u8]) -> Option<std::ops::Range<usize>> {
    let start = behind(CHECKSUM_MARK, content, behind(VERSION_MARK, content, 0)?)?;
    Some(start..start + BLANK_CHECKSUM.len())
}

/// What an index says of itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the format on the disk.
    pub format_version: u64,
    /// The folders, files and URLs that it covers.
    pub roots: Vec<PathBuf>,
    /// What it holds of them.
    pub contents: Contents,
    /// False if its first build has not ended.
    pub is_complete: bool,
    /// When the last update began to list.
    pub updated: SystemTime,
    /// How many files it knows, of any format.
    pub files: u64,
    /// How many files have rows that are no longer current, and wait to be compacted away.
    pub outdated_files: u64,
    /// How many segments it has.
    pub segments: usize,
    /// The size of its tables.
    pub bytes: u64,
}
