//! A segment: the three tables for some thousand files. It is written once, and never changed.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::PathBuf;

use parquet::errors::Result as ParquetResult;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::columns::{self, Row, Table};
use super::folder::{self, Folder, TABLES};
use super::rows::{self, AttributeRow, FileRow, ObjectRow, Record, Weight};
use super::text::Text;
use crate::error::{At, Error};

/// A segment is built and searched in memory, so it ends at this weight.
pub(crate) const FULL_WEIGHT: usize = 32 << 20;

/// Attributes are sorted by name, and a row group ends with a name once it has this many rows.
const FEWEST_ROWS_IN_GROUP: usize = 2048;

/// What the manifest says of one segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub(crate) number: u64,
    /// How many files it has rows for, current or not.
    pub(crate) files: usize,
    pub(crate) weight: usize,
    /// In the order of [`TABLES`].
    pub(crate) tables: [Seal; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Seal {
    pub(crate) length: u64,
    xxh3: u64,
}

impl Seal {
    fn of(content: &[u8]) -> Self {
        Self {
            length: content.len() as u64,
            xxh3: XxHash3_64::oneshot(content),
        }
    }
}

/// A segment that is being filled.
#[derive(Default)]
pub(crate) struct Builder {
    files: Vec<FileRow>,
    objects: Vec<ObjectRow>,
    attributes: FxHashMap<Text, Vec<AttributeRow>>,
    weight: usize,
}

impl Builder {
    pub(crate) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.weight >= FULL_WEIGHT
    }

    /// Until the segment has a number, each row has its file's place for an id.
    pub(crate) fn add(&mut self, record: Record) {
        self.weight += record.weight();
        let file_id = self.files.len() as i64;
        self.files.push(FileRow {
            file_id,
            ..record.file
        });
        self.objects.extend(
            record
                .objects
                .into_iter()
                .map(|row| ObjectRow { file_id, ..row }),
        );
        for row in record.attributes {
            let row = AttributeRow { file_id, ..row };
            match self.attributes.get_mut(&row.name) {
                Some(rows) => rows.push(row),
                None => _ = self.attributes.insert(row.name.clone(), vec![row]),
            }
        }
    }

    pub(crate) fn write(mut self, folder: &Folder, number: u64) -> Result<Segment, Error> {
        let first_id = rows::file_id(number, 0);
        self.files
            .iter_mut()
            .for_each(|row| row.file_id += first_id);
        self.objects
            .iter_mut()
            .for_each(|row| row.file_id += first_id);
        self.attributes
            .values_mut()
            .flatten()
            .for_each(|row| row.file_id += first_id);
        let files = self.files.len();
        let (groups, names) = grouped_by_name(self.attributes);
        let write = |table, content: ParquetResult<Vec<u8>>| {
            let path = folder.table(table, number);
            let content = content.at(&path)?;
            folder::write_durably(&path, &content).map(|()| Seal::of(&content))
        };
        let tables = [
            write(
                TABLES[0],
                columns::write_table(vec![self.files], String::new()),
            )?,
            write(
                TABLES[1],
                columns::write_table(vec![self.objects], String::new()),
            )?,
            write(
                TABLES[2],
                columns::write_table(groups, serde_json::json!(names).to_string()),
            )?,
        ];
        Ok(Segment {
            number,
            files,
            weight: self.weight,
            tables,
        })
    }
}

/// The row groups, and the attribute names in each.
fn grouped_by_name(
    attributes: FxHashMap<Text, Vec<AttributeRow>>,
) -> (Vec<Vec<AttributeRow>>, Vec<Vec<String>>) {
    let mut groups: Vec<(Vec<AttributeRow>, Vec<String>)> = Vec::new();
    for (name, rows) in attributes.into_iter().collect::<BTreeMap<_, _>>() {
        let name = String::from_utf8_lossy(&name).into_owned();
        match groups.last_mut() {
            Some((group, names)) if group.len().max(rows.len()) < FEWEST_ROWS_IN_GROUP => {
                group.extend(rows);
                names.push(name);
            }
            _ => groups.push((rows, vec![name])),
        }
    }
    groups.into_iter().unzip()
}

/// A table that has been read and found to be as it was written.
pub(crate) struct CheckedTable {
    table: Table,
    path: PathBuf,
}

impl CheckedTable {
    /// Runs `read` on a row group. Whatever goes wrong there is damage.
    pub(crate) fn with_group<T>(
        &self,
        number: usize,
        read: impl FnOnce(&columns::Group<'_>) -> ParquetResult<T>,
    ) -> Result<T, Error> {
        let outcome = self.table.group(number).and_then(|group| read(&group));
        outcome.map_err(|error| Error::DamagedTable(self.path.clone(), error.to_string()))
    }

    /// The rows of the files whose place in the segment is wanted.
    pub(crate) fn rows<R: Row>(&self, group: usize, wanted: &[bool]) -> Result<Vec<R>, Error> {
        self.with_group(group, |group| {
            group.rows(|file_id| wanted.get(rows::place_of(file_id)) == Some(&true))
        })
    }
}

/// A segment's tables, in memory and still compressed.
pub(crate) struct Tables {
    pub(crate) files: CheckedTable,
    pub(crate) objects: CheckedTable,
    pub(crate) attributes: CheckedTable,
    /// The attribute names of each row group, all in order.
    names: Vec<Vec<String>>,
}

impl Tables {
    pub(crate) fn read(folder: &Folder, segment: &Segment) -> Result<Self, Error> {
        let read = |table: usize| {
            let path = folder.table(TABLES[table], segment.number);
            let damaged =
                |reason: &dyn ToString| Error::DamagedTable(path.clone(), reason.to_string());
            let content = match std::fs::read(&path) {
                Err(error) if error.kind() == ErrorKind::NotFound => {
                    return Err(damaged(&"this file is missing"));
                }
                read => read.at(&path)?,
            };
            if Seal::of(&content) != segment.tables[table] {
                return Err(damaged(&"this file's checksum does not match"));
            }
            Ok(CheckedTable {
                table: Table::parse(content).map_err(|error| damaged(&error))?,
                path,
            })
        };
        let attributes = read(2)?;
        let names = serde_json::from_str(attributes.table.note());
        Ok(Self {
            names: names
                .map_err(|error| Error::DamagedTable(attributes.path.clone(), error.to_string()))?,
            files: read(0)?,
            objects: read(1)?,
            attributes,
        })
    }

    pub(crate) fn attribute_groups(&self) -> usize {
        self.names.len()
    }

    /// The row group that has the attributes of this name, and whether it has no others.
    pub(crate) fn group_of(&self, name: &str) -> Option<(usize, bool)> {
        let group = self
            .names
            .partition_point(|names| names.last().is_none_or(|last| **last < *name));
        let names = self.names.get(group)?;
        names
            .binary_search_by(|other| (**other).cmp(name))
            .ok()
            .map(|_| (group, names.len() == 1))
    }

    /// All rows of the wanted files, to be written to another segment.
    pub(crate) fn records(
        &self,
        wanted: &[bool],
    ) -> Result<impl Iterator<Item = Record> + use<>, Error> {
        let mut records: BTreeMap<i64, Record> = BTreeMap::new();
        for file in self.files.rows::<FileRow>(0, wanted)? {
            let file_id = file.file_id;
            records.entry(file_id).or_default().file = file;
        }
        for row in self.objects.rows::<ObjectRow>(0, wanted)? {
            records.entry(row.file_id).or_default().objects.push(row);
        }
        for group in 0..self.attribute_groups() {
            for row in self.attributes.rows::<AttributeRow>(group, wanted)? {
                records.entry(row.file_id).or_default().attributes.push(row);
            }
        }
        Ok(records.into_values())
    }
}
