//! A segment: the tables for some thousand files, or for one large file. It is written once, and never changed.
//!
//! Its rows come in *batches*, each small enough to be held in memory. A batch is one row group of `objects` with the
//! row groups of `attributes` that belong to those objects. Only the segment of a large file has more than one.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::contents::Recipe;
use super::folder::{ATTRIBUTES, FILES, Folder, OBJECTS, VALUES};
use super::rows::{self, AttributeRow, FileRow, ObjectRow, Rows, ValuesRow, Weight};
use super::table::{Checksum, TableWriter};
use super::text::Text;
use crate::error::Error;

/// A segment of many files is built and searched in memory, so it ends at this weight.
pub(crate) const FULL_WEIGHT: usize = 32 << 20;

/// Attributes are sorted by name, and a row group ends with a name once it has this many rows.
const FEWEST_ROWS_IN_GROUP: usize = 2048;

/// A row group of `values` is decoded as a whole, so it ends at this weight.
const VALUES_GROUP_WEIGHT: usize = 4 << 20;

/// What the manifest says of one segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub(crate) number: u64,
    /// How many files it has rows for, current or not.
    pub(crate) files: usize,
    pub(crate) weight: usize,
    /// The checksums of `files`, `objects` and `attributes`.
    pub(crate) tables: [Checksum; 3],
    /// The checksum of `values`, which most segments do not have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) values: Option<Checksum>,
    #[serde(default)]
    pub(crate) recipe: Recipe,
    /// Whether it was written by an update that has not committed. The next update reuses it; a snapshot ignores it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_pending: bool,
}

impl Segment {
    /// The size of its tables on the disk.
    pub(crate) fn bytes(&self) -> u64 {
        let checksums = self.tables.iter().chain(&self.values);
        checksums.fold(0, |sum, checksum| sum.saturating_add(checksum.length))
    }
}

/// What the footer of `objects` says of one batch.
#[derive(Serialize, Deserialize)]
pub(crate) struct BatchInfo {
    /// The first row group of `attributes` that belongs to a later batch.
    pub(crate) attribute_groups_end: usize,
    /// The highest `parent` so far. It tells which batches hold the links of a large file's group.
    pub(crate) last_parent: i64,
    pub(crate) weight: usize,
}

/// What the footer of `values` says of one row group.
#[derive(Serialize, Deserialize)]
pub(crate) struct ValuesGroupInfo {
    /// The `file_id` and `object` of its last row.
    pub(crate) last: (i64, i64),
    pub(crate) weight: usize,
}

/// Writes a segment, one batch at a time.
///
/// The rows that it takes have their file's ordinal in the segment for a `file_id`.
pub(crate) struct SegmentWriter {
    folder: Folder,
    number: u64,
    objects: TableWriter<ObjectRow>,
    attributes: TableWriter<AttributeRow>,
    values: Option<TableWriter<ValuesRow>>,
    batches: Vec<BatchInfo>,
    /// The attribute names in each row group of `attributes`.
    names: Vec<Vec<String>>,
    values_groups: Vec<ValuesGroupInfo>,
}

impl SegmentWriter {
    pub(crate) fn create(folder: &Folder, number: u64) -> Result<Self, Error> {
        Ok(Self {
            folder: folder.clone(),
            number,
            objects: TableWriter::create(folder, OBJECTS, number)?,
            attributes: TableWriter::create(folder, ATTRIBUTES, number)?,
            values: None,
            batches: Vec::new(),
            names: Vec::new(),
            values_groups: Vec::new(),
        })
    }

    pub(crate) fn write_batch(&mut self, mut rows: Rows) -> Result<(), Error> {
        let first_id = rows::file_id(self.number, 0);
        rows.file_ids().for_each(|file_id| *file_id += first_id);
        let weight = rows.objects.weight() + rows.attributes.weight();
        let earlier_parent = self.batches.last().map_or(-1, |batch| batch.last_parent);
        let last_parent = rows.objects.last().map_or(earlier_parent, |row| row.parent);
        self.objects.write_group(rows.objects)?;
        for (group, names) in grouped_by_name(rows.attributes) {
            self.attributes.write_group(group)?;
            self.names.push(names);
        }
        self.batches.push(BatchInfo {
            attribute_groups_end: self.names.len(),
            last_parent,
            weight,
        });
        self.write_values(rows.values)
    }

    fn write_values(&mut self, rows: Vec<ValuesRow>) -> Result<(), Error> {
        let mut rows = rows.into_iter().peekable();
        let (mut group, mut weight) = (Vec::new(), 0);
        while let Some(row) = rows.next() {
            let last = (row.file_id, row.object);
            weight += row.weight();
            group.push(row);
            if weight >= VALUES_GROUP_WEIGHT || rows.peek().is_none() {
                let table = match &mut self.values {
                    Some(table) => table,
                    none => none.insert(TableWriter::create(&self.folder, VALUES, self.number)?),
                };
                table.write_group(std::mem::take(&mut group))?;
                self.values_groups.push(ValuesGroupInfo { last, weight });
                weight = 0;
            }
        }
        Ok(())
    }

    /// Writes the `files` table, and puts all tables in ordinal.
    pub(crate) fn finish(self, mut files: Vec<FileRow>, recipe: &Recipe) -> Result<Segment, Error> {
        for (ordinal, row) in files.iter_mut().enumerate() {
            row.file_id = rows::file_id(self.number, ordinal);
        }
        let weights = (self.batches.iter().map(|batch| batch.weight))
            .chain(self.values_groups.iter().map(|group| group.weight));
        let (count, weight) = (files.len(), files.weight() + weights.sum::<usize>());
        let mut files_table = TableWriter::create(&self.folder, FILES, self.number)?;
        files_table.write_group(files)?;
        let values = self.values.map(|table| table.finish(&self.values_groups));
        Ok(Segment {
            number: self.number,
            files: count,
            weight,
            tables: [
                files_table.finish(&())?,
                self.objects.finish(&self.batches)?,
                self.attributes.finish(&self.names)?,
            ],
            values: values.transpose()?,
            recipe: recipe.clone(),
            is_pending: false,
        })
    }
}

/// Sorts attributes by name into row groups, and returns each group with the names in it.
fn grouped_by_name(attributes: Vec<AttributeRow>) -> Vec<(Vec<AttributeRow>, Vec<String>)> {
    let mut by_name: FxHashMap<Text, Vec<AttributeRow>> = FxHashMap::default();
    for row in attributes {
        match by_name.get_mut(&row.name) {
            Some(rows) => rows.push(row),
            None => _ = by_name.insert(row.name.clone(), vec![row]),
        }
    }
    let mut groups: Vec<(Vec<AttributeRow>, Vec<String>)> = Vec::new();
    for (name, rows) in by_name.into_iter().collect::<BTreeMap<_, _>>() {
        let name = String::from_utf8_lossy(&name).into_owned();
        match groups.last_mut() {
            Some((group, names)) if group.len().max(rows.len()) < FEWEST_ROWS_IN_GROUP => {
                group.extend(rows);
                names.push(name);
            }
            _ => groups.push((rows, vec![name])),
        }
    }
    groups
}
