//! Reading a segment's tables.

use std::collections::BTreeMap;
use std::ops::Range;

use super::columns::Cell;
use super::folder::{ATTRIBUTES, FILES, Folder, OBJECTS, VALUES};
use super::rows::{AttributeRow, FileRow, ObjectRow, Record, ValuesRow};
use super::segment::{BatchInfo, Segment, ValuesGroupInfo};
use super::table::{Checksum, Table};
use crate::error::Error;

/// No row weighs less. That bounds the rows of a table, and so the memory that a forged one can claim.
const LEAST_ROW_WEIGHT: usize = 32;

fn open(
    folder: &Folder,
    segment: &Segment,
    table: &str,
    checksum: Checksum,
) -> Result<Table, Error> {
    let most_rows = segment.weight / LEAST_ROW_WEIGHT;
    Table::open(folder.table(table, segment.number), checksum, most_rows)
}

/// Opens only the `files` table, which has a single row group.
pub(crate) fn open_files(folder: &Folder, segment: &Segment) -> Result<Table, Error> {
    let table = open(folder, segment, FILES, segment.tables[0])?;
    if table.with_group(0, |group| Ok(group.len()))? != segment.files {
        return Err(table.damaged("it has another number of files than the manifest says"));
    }
    Ok(table)
}

/// The tables that every search needs. They are verified, but not yet decoded.
pub(crate) struct Tables {
    pub(crate) files: Table,
    pub(crate) objects: Table,
    pub(crate) attributes: Table,
    pub(crate) batches: Vec<BatchInfo>,
    /// The attribute names of each row group. Within a batch they are in order.
    names: Vec<Vec<String>>,
}

impl Tables {
    pub(crate) fn read(folder: &Folder, segment: &Segment) -> Result<Self, Error> {
        let objects = open(folder, segment, OBJECTS, segment.tables[1])?;
        let attributes = open(folder, segment, ATTRIBUTES, segment.tables[2])?;
        let names: Vec<Vec<String>> = attributes.metadata()?;
        let mut batches: Vec<BatchInfo> = objects.metadata()?;
        // Format version 1 has a single batch, and no note about it.
        if batches.is_empty() {
            batches.push(BatchInfo {
                attribute_groups_end: names.len(),
                last_parent: i64::MAX,
                weight: segment.weight,
            });
        }
        let ends = batches.iter().map(|batch| batch.attribute_groups_end);
        if !ends.chain([names.len()]).is_sorted() {
            return Err(objects.damaged("its batches do not fit the attributes"));
        }
        Ok(Self {
            files: open_files(folder, segment)?,
            objects,
            attributes,
            batches,
            names,
        })
    }

    /// One column of `files`, with a cell for each file of the segment.
    pub(crate) fn file_column<C: Cell>(&self, name: &str) -> Result<Vec<C>, Error> {
        self.files.with_group(0, |group| group.column(name))
    }

    /// Narrows `files` to those that are searchable and have no fault.
    pub(crate) fn without_faulty_files(&self, files: &[bool]) -> Result<Vec<bool>, Error> {
        let is_sound = self.file_column::<bool>("is_sound")?;
        Ok(files
            .iter()
            .zip(is_sound)
            .map(|(&is_chosen, is_sound)| is_chosen && is_sound)
            .collect())
    }

    /// The row groups of `attributes` that belong to a batch.
    pub(crate) fn attribute_groups(&self, batch: usize) -> Range<usize> {
        let end = |batch: usize| self.batches[batch].attribute_groups_end;
        batch.checked_sub(1).map_or(0, end)..end(batch)
    }

    /// The row group in which a batch has the attributes of this name.
    pub(crate) fn group_of(&self, batch: usize, name: &str) -> Option<usize> {
        let groups = self.attribute_groups(batch);
        let of_batch = &self.names[groups.clone()];
        let offset =
            of_batch.partition_point(|names| names.last().is_none_or(|last| **last < *name));
        let found = of_batch
            .get(offset)?
            .binary_search_by(|other| (**other).cmp(name));
        found.is_ok().then_some(groups.start + offset)
    }

    /// Whether all attributes in a row group have the same name.
    pub(crate) fn has_one_name(&self, group: usize) -> bool {
        self.names[group].len() == 1
    }

    /// The batches that hold the links of the group in row `object`.
    pub(crate) fn batches_with_links_of(&self, object: i64) -> Range<usize> {
        // The last batch takes all the rest, as the only one of a segment with many files must.
        let earlier = &self.batches[..self.batches.len() - 1];
        earlier.partition_point(|batch| batch.last_parent < object)
            ..earlier.partition_point(|batch| batch.last_parent <= object) + 1
    }
}

/// The `values` table. It can be far larger than the others, so it is opened only when a search needs it.
pub(crate) struct ValuesTable {
    pub(crate) table: Table,
    pub(crate) groups: Vec<ValuesGroupInfo>,
}

impl ValuesTable {
    pub(crate) fn read(folder: &Folder, segment: &Segment) -> Result<Option<Self>, Error> {
        let Some(checksum) = segment.values else {
            return Ok(None);
        };
        let table = open(folder, segment, VALUES, checksum)?;
        let groups = table.metadata()?;
        Ok(Some(Self { table, groups }))
    }
}

/// Verifies the checksums of all of a segment's tables.
pub(crate) fn verify(folder: &Folder, segment: &Segment) -> Result<Tables, Error> {
    ValuesTable::read(folder, segment)?;
    Tables::read(folder, segment)
}

/// All rows of the `chosen` files, to be written to another segment.
pub(crate) fn records(
    folder: &Folder,
    segment: &Segment,
    chosen: &[bool],
) -> Result<Vec<Record>, Error> {
    let tables = Tables::read(folder, segment)?;
    let mut records: BTreeMap<i64, Record> = BTreeMap::new();
    for file in tables.files.rows::<FileRow>(0, chosen)? {
        let file_id = file.file_id;
        records.entry(file_id).or_default().file = file;
    }
    for batch in 0..tables.batches.len() {
        for row in tables.objects.rows::<ObjectRow>(batch, chosen)? {
            records
                .entry(row.file_id)
                .or_default()
                .rows
                .objects
                .push(row);
        }
        for group in tables.attribute_groups(batch) {
            for row in tables.attributes.rows::<AttributeRow>(group, chosen)? {
                records
                    .entry(row.file_id)
                    .or_default()
                    .rows
                    .attributes
                    .push(row);
            }
        }
    }
    if let Some(values) = ValuesTable::read(folder, segment)? {
        for group in 0..values.groups.len() {
            for row in values.table.rows::<ValuesRow>(group, chosen)? {
                records
                    .entry(row.file_id)
                    .or_default()
                    .rows
                    .values
                    .push(row);
            }
        }
    }
    Ok(records.into_values().collect())
}
