//! The rows of a segment's wanted files, in memory. Attributes are decoded by name, when a search first asks.

use std::sync::OnceLock;

use h5q_core::Fault;

use crate::format::rows::{AttributeRow, FileRow, ObjectRow};
use crate::format::segment::{Segment, Tables};

pub(super) struct Loaded {
    tables: Tables,
    wanted: Vec<bool>,
    pub(super) files: Vec<FileRow>,
    pub(super) objects: Vec<ObjectRow>,
    /// Each row group's stored attributes, by file and object.
    attributes: Vec<OnceLock<Result<Vec<AttributeRow>, Fault>>>,
}

/// About how much memory a segment can come to take, with these of its files.
pub(super) fn weight(segment: &Segment, wanted: &[bool]) -> usize {
    let compressed: u64 = segment.tables.iter().map(|seal| seal.length).sum();
    let count = wanted.iter().filter(|&&is_wanted| is_wanted).count();
    compressed as usize + segment.weight / segment.files.max(1) * count
}

impl Loaded {
    pub(super) fn new(tables: Tables, wanted: &[bool]) -> Result<Self, Fault> {
        Ok(Self {
            files: tables.files.rows(0, wanted)?,
            objects: tables.objects.rows(0, wanted)?,
            attributes: (0..tables.attribute_groups())
                .map(|_| OnceLock::new())
                .collect(),
            wanted: wanted.to_vec(),
            tables,
        })
    }

    /// Decodes the attributes of this name now, for all files.
    pub(super) fn prepare(&self, name: &str) {
        if let Some((group, _)) = self.tables.group_of(name) {
            _ = self.group(group);
        }
    }

    pub(super) fn attribute(
        &self,
        object: &ObjectRow,
        name: &str,
    ) -> Result<Option<&AttributeRow>, Fault> {
        let Some((group, _)) = self.tables.group_of(name) else {
            return Ok(None);
        };
        let rows = of_object(self.group(group)?, object);
        Ok(rows
            .get(rows.partition_point(|row| *row.name < *name.as_bytes()))
            .filter(|row| row.name == name.as_bytes()))
    }

    pub(super) fn for_each_attribute(
        &self,
        object: &ObjectRow,
        mut visit: impl FnMut(&AttributeRow),
    ) -> Result<(), Fault> {
        for group in 0..self.attributes.len() {
            of_object(self.group(group)?, object)
                .iter()
                .for_each(&mut visit);
        }
        Ok(())
    }

    fn group(&self, number: usize) -> Result<&[AttributeRow], Fault> {
        let decode = || {
            let mut rows: Vec<AttributeRow> = self.tables.attributes.rows(number, &self.wanted)?;
            // The sort is stable, so each object's names stay in order.
            rows.sort_by_key(|row| (row.file_id, row.object));
            Ok(rows)
        };
        self.attributes[number]
            .get_or_init(decode)
            .as_deref()
            .map_err(Fault::clone)
    }
}

fn of_object<'a>(rows: &'a [AttributeRow], object: &ObjectRow) -> &'a [AttributeRow] {
    let owner = (object.file_id, Some(object.object));
    let later = &rows[rows.partition_point(|row| (row.file_id, row.object) < owner)..];
    &later[..later
        .iter()
        .take_while(|row| (row.file_id, row.object) == owner)
        .count()]
}
