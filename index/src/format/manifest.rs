//! The manifest: which segments make up the index, and which of their files are current.
//!
//! It is a Parquet file too. Its rows are the current files' ids, so that other tools get the current rows by a join,
//! and its footer has the rest as JSON. Replacing this one file is what commits an update.

use std::io::{ErrorKind, Write};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::columns::{ParquetReader, ParquetWriter, RowGroup, row};
use super::contents::{Contents, Recipe};
use super::folder::Folder;
use super::rows;
use super::segment::Segment;
use crate::error::{Error, WithPath};
use crate::paths;

pub(crate) const FORMAT_VERSION: u64 = 2;

/// In every format version the footer's JSON starts with the version and the checksum. A byte search finds both, so
/// Parquet never has to parse a file that is damaged or of a later version.
const VERSION_PREFIX: &str = r#"{"h5q_index_version":"#;
const CHECKSUM_PREFIX: &str = r#","xxh3":""#;
/// What stands in the checksum's place while it is worked out.
const BLANK_CHECKSUM: &str = "0000000000000000";

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Root {
    /// Absolute, and escaped.
    pub(crate) path: String,
    pub(crate) is_folder: bool,
    /// Whether two paths in it lead to one folder. A search of a part may then meet files that were left out.
    pub(crate) has_folder_twice: bool,
}

/// The JSON in the manifest's footer, without its version and checksum.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) roots: Vec<Root>,
    /// The paths that were named as roots, but lie within another. They are listed with it, and guarded like it.
    #[serde(default)]
    pub(crate) inner_roots: Vec<String>,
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
    /// The version of the format that it was read from.
    pub(crate) format_version: u64,
    pub(crate) description: Description,
    /// For each segment, whether each of its files is current. In a pending segment they all are.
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
            None if !folder.has_lock_file() => Err(Error::Foreign(path)),
            _ => Self::parse(content).ok_or(Error::DamagedManifest(path)),
        }
    }

    fn parse(mut content: Vec<u8>) -> Option<Self> {
        let range = checksum_range(&content)?;
        let stated = content.get(range.clone())?.to_vec();
        content[range].copy_from_slice(BLANK_CHECKSUM.as_bytes());
        if checksum(&content).as_bytes() != stated && !cfg!(fuzzing) {
            return None;
        }
        let table = ParquetReader::new(bytes::Bytes::from(content), usize::MAX).ok()?;
        let footer: Footer = serde_json::from_str(table.metadata()).ok()?;
        let mut manifest = Self::without_current_files(footer)?;
        let most_ids: usize = manifest.current.iter().map(Vec::len).sum();
        let read_ids = |group: &RowGroup<'_>| {
            (group.len() <= most_ids)
                .then(|| group.column::<i64>("file_id"))
                .transpose()
        };
        let file_ids = table.with_group(0, read_ids).ok()??;
        for run in
            file_ids.chunk_by(|left, right| rows::segment_of(*left) == rows::segment_of(*right))
        {
            let position = manifest.position_of(run[0])?;
            for &file_id in run {
                *manifest.current[position].get_mut(rows::ordinal_of(file_id))? = true;
            }
        }
        Some(manifest)
    }

    /// The manifest that a footer describes, before its rows are read. `None` if the footer cannot be right.
    fn without_current_files(footer: Footer) -> Option<Self> {
        let mut description = footer.description;
        let mut current = Vec::new();
        let mut last_number = 0;
        for segment in &mut description.segments {
            let is_in_order = (last_number + 1..=u32::MAX.into()).contains(&segment.number);
            if !is_in_order || segment.files > rows::MOST_FILES_IN_SEGMENT {
                return None;
            }
            last_number = segment.number;
            // In version 1 all segments were made with the index's options, and by the first rules.
            if footer.h5q_index_version == 1 {
                segment.recipe = Recipe::new(&description.contents, 1);
            }
            current.push(vec![segment.is_pending; segment.files]);
        }
        Some(Self {
            format_version: footer.h5q_index_version,
            description,
            current,
        })
    }

    /// The segments that an update has committed, each with whether its files are current.
    pub(crate) fn committed(&self) -> impl Iterator<Item = (&Segment, &Vec<bool>)> {
        let segments = self.description.segments.iter().zip(&self.current);
        segments.filter(|(segment, _)| !segment.is_pending)
    }

    pub(crate) fn has_segment(&self, number: u64) -> bool {
        self.position_of(rows::file_id(number, 0)).is_some()
    }

    /// The position in the list of segments of the one that holds this file.
    pub(crate) fn position_of(&self, file_id: i64) -> Option<usize> {
        let segments = &self.description.segments;
        segments
            .binary_search_by_key(&rows::segment_of(file_id), |segment| segment.number)
            .ok()
    }

    pub(crate) fn set_current(&mut self, file_id: i64, is_current: bool) {
        let current = self
            .position_of(file_id)
            .map(|position| &mut self.current[position]);
        if let Some(slot) = current.and_then(|current| current.get_mut(rows::ordinal_of(file_id))) {
            *slot = is_current;
        }
    }

    /// Adds segments, all of whose files are current.
    pub(crate) fn add(&mut self, new: impl IntoIterator<Item = Segment>) {
        let segments = &mut self.description.segments;
        for segment in new {
            let position = segments.partition_point(|other| other.number < segment.number);
            self.current.insert(position, vec![true; segment.files]);
            segments.insert(position, segment);
        }
    }

    /// Forgets the segments that have no current file.
    pub(crate) fn remove_empty_segments(&mut self) {
        let segments = std::mem::take(&mut self.description.segments);
        let pairs = segments.into_iter().zip(std::mem::take(&mut self.current));
        (self.description.segments, self.current) =
            pairs.filter(|(_, current)| current.contains(&true)).unzip();
    }

    pub(crate) fn file_count(&self) -> u64 {
        self.committed()
            .flat_map(|(_, current)| current)
            .filter(|&&is_current| is_current)
            .count() as u64
    }

    pub(crate) fn write(&self, folder: &Folder) -> Result<(), Error> {
        let path = folder.manifest();
        let mut ids = Vec::new();
        for (segment, current) in self.committed() {
            let ordinals = (0..segment.files).filter(|&ordinal| current[ordinal]);
            ids.extend(ordinals.map(|ordinal| CurrentRow {
                file_id: rows::file_id(segment.number, ordinal),
            }));
        }
        let footer = Footer {
            h5q_index_version: FORMAT_VERSION,
            xxh3: BLANK_CHECKSUM.to_owned(),
            description: self.description.clone(),
        };
        let mut writer = ParquetWriter::new(Vec::new()).at(&path)?;
        writer.write_group(ids).at(&path)?;
        let mut content = writer.finish(&footer).at(&path)?;
        let range = checksum_range(&content).ok_or_else(|| Error::DamagedManifest(path.clone()))?;
        let checksum = checksum(&content);
        content[range].copy_from_slice(checksum.as_bytes());
        let mut draft = folder.draft(&path)?;
        draft.write_all(&content).at(&path)?;
        draft.persist("manifest")
    }

    pub(crate) fn info(&self) -> Info {
        let description = &self.description;
        let segments = || self.committed().map(|(segment, _)| segment);
        let path_of = |escaped: &String| paths::path_of(escaped.as_bytes());
        let updated = Duration::from_secs(description.updated.min(u32::MAX.into()));
        let files = self.file_count();
        Info {
            format_version: self.format_version,
            roots: description
                .roots
                .iter()
                .map(|root| path_of(&root.path))
                .collect(),
            inner_roots: description.inner_roots.iter().map(path_of).collect(),
            contents: description.contents.clone(),
            rules_versions: segments().map(|segment| segment.recipe.rules).collect(),
            is_complete: description.is_complete,
            updated: SystemTime::UNIX_EPOCH + updated,
            files,
            outdated_files: segments().map(|segment| segment.files as u64).sum::<u64>() - files,
            segments: segments().count(),
            bytes: segments().map(Segment::bytes).fold(0, u64::saturating_add),
        }
    }
}

fn checksum(content: &[u8]) -> String {
    format!("{:016x}", XxHash3_64::oneshot(content))
}

/// The offset just after the first `prefix` at or after `from`. JSON escapes quotes, so no path can contain a prefix.
fn find_after(prefix: &str, content: &[u8], from: usize) -> Option<usize> {
    let offset = content[from..]
        .windows(prefix.len())
        .position(|window| window == prefix.as_bytes())?;
    Some(from + offset + prefix.len())
}

fn stated_version(content: &[u8]) -> Option<u64> {
    let rest = &content[find_after(VERSION_PREFIX, content, 0)?..];
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    str::from_utf8(&rest[..digits]).ok()?.parse().ok()
}

fn checksum_range(content: &[u8]) -> Option<std::ops::Range<usize>> {
    let start = find_after(
        CHECKSUM_PREFIX,
        content,
        find_after(VERSION_PREFIX, content, 0)?,
    )?;
    Some(start..start + BLANK_CHECKSUM.len())
}

/// An index's roots, options and counts, from its manifest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the format on the disk.
    pub format_version: u64,
    /// The folders, files and URLs that it covers.
    pub roots: Vec<PathBuf>,
    /// The paths that were named as roots, and lie within another.
    pub inner_roots: Vec<PathBuf>,
    /// The options that it is built with.
    pub contents: Contents,
    /// False if its first build has not ended.
    pub is_complete: bool,
    /// When the last update of all roots began to list.
    pub updated: SystemTime,
    /// How many files it knows, of any format.
    pub files: u64,
    /// How many files have rows that are no longer current, and wait to be compacted away.
    pub outdated_files: u64,
    /// How many segments it has.
    pub segments: usize,
    /// The size of its tables.
    pub bytes: u64,
    /// The version of the rules for values that made each segment.
    rules_versions: Vec<u32>,
}

impl Info {
    /// Whether it has statistics that another version of the rules for values has made than `rules_version`.
    pub fn has_outdated_statistics(&self, rules_version: u32) -> bool {
        self.contents.statistics
            && self
                .rules_versions
                .iter()
                .any(|&version| version != rules_version)
    }
}
