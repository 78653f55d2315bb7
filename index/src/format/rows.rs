//! The rows of the tables.

use std::collections::BTreeMap;

use h5q_core::backend::Decoded;
use h5q_core::{Property, Value};
use serde::{Deserialize, Serialize};

use super::columns::row;
use super::json::{self, KeptFault, Lossless};
use super::text::Text;

/// A file's id is the number of its segment, followed by this many bits for its ordinal there.
const ORDINAL_BITS: u32 = 20;
pub(crate) const MOST_FILES_IN_SEGMENT: usize = 1 << ORDINAL_BITS;

pub(crate) fn file_id(segment: u64, ordinal: usize) -> i64 {
    (segment << ORDINAL_BITS | ordinal as u64) as i64
}

pub(crate) fn segment_of(file_id: i64) -> u64 {
    file_id as u64 >> ORDINAL_BITS
}

pub(crate) fn ordinal_of(file_id: i64) -> usize {
    file_id as usize & (MOST_FILES_IN_SEGMENT - 1)
}

/// Whether a mask over a segment's files, by their ordinal, has this file set.
pub(crate) fn is_chosen(mask: &[bool], file_id: i64) -> bool {
    mask.get(ordinal_of(file_id)) == Some(&true)
}

/// The values of a file's `status`.
pub(crate) mod status {
    pub(crate) const SEARCHABLE: &[u8] = b"searchable";
    pub(crate) const OTHER_FORMAT: &[u8] = b"other format";
    /// It could not be opened, and its `fault` says why.
    pub(crate) const UNREADABLE: &[u8] = b"unreadable";
    /// A folder or a symbolic link that the listing could not get past.
    pub(crate) const UNLISTED: &[u8] = b"unlisted";
}

/// The values of an object's `kind`, besides those of `$kind`.
pub(crate) mod kind {
    /// A further name for an object that an earlier row describes.
    pub(crate) const HARD_LINK: &[u8] = b"hard link";
    pub(crate) const SOFT_LINK: &[u8] = b"soft link";
    pub(crate) const EXTERNAL_LINK: &[u8] = b"external link";
    pub(crate) const OTHER_LINK: &[u8] = b"other link";
    pub(crate) const UNREADABLE: &[u8] = b"unreadable";
}

/// The parts of an object that can have a fault or warnings, besides its properties.
pub(crate) mod part {
    pub(crate) const OBJECT: &str = "object";
    pub(crate) const ATTRIBUTES: &str = "attributes";
    pub(crate) const LINKS: &str = "links";
    pub(crate) const DATA: &str = "data";
}

pub(crate) type Faults = BTreeMap<String, KeptFault>;
pub(crate) type Warnings = BTreeMap<String, Vec<KeptFault>>;

row! {
    struct FileRow {
        file_id: i64,
        file: Text,
        status: Text,
        format: Option<Text>,
        size: i64,
        modified_ns: i64,
        changed_ns: i64,
        version: i64,
        /// Whether an equal stamp means that the rows are still right.
        is_checkable: bool,
        /// Whether it is searchable, and no part of it has a fault.
        is_sound: bool,
        /// Whether it has soft or external links, or several hard links to one object.
        has_links: bool,
        has_external_links: bool,
        /// Why the file is unreadable, or the warning or error that opening it gave.
        fault: Option<Text>,
    }
}

row! {
    /// One link, or the root. The rows of a file go breadth first, so the links of one group are neighbours.
    struct ObjectRow {
        file_id: i64,
        /// The row's number within its file; 0 for the root.
        object: i64,
        /// -1 for the root.
        parent: i64,
        path: Text,
        basename: Text,
        kind: Text,
        address: Option<i64>,
        has_many_links: bool,
        target_file: Option<Text>,
        target_path: Option<Text>,
        properties: Option<Text>,
        data: Option<Text>,
        statistics: Option<Text>,
        faults: Option<Text>,
        /// The warnings that reading a property or the data raises, such as for a virtual dataset's missing source.
        warnings: Option<Text>,
    }
}

row! {
    /// A dataset's array, if it is too large for the `data` cell of its object's row.
    struct ValuesRow {
        file_id: i64,
        object: i64,
        data: Text,
    }
}

/// The statistics that an index keeps.
pub(crate) const STATISTICS: [Property; 7] = {
    use Property::*;
    [Min, Max, Mean, Sum, Std, Valid, Missing]
};

/// What the `statistics` column holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct KeptStatistics {
    /// The groups on the path can change what the values mean.
    pub(crate) path: String,
    pub(crate) values: BTreeMap<String, Lossless<'static>>,
    /// The warnings that reading the values raised. A search that uses the statistics gives them again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) warnings: Vec<KeptFault>,
}

row! {
    struct AttributeRow {
        file_id: i64,
        /// Null for a value that only the logical view shows.
        object: Option<i64>,
        name: Text,
        /// The value, if it is a text.
        text: Option<Text>,
        /// The value to the nearest float, if it is one number. h5q does not read this.
        number: Option<f64>,
        /// Any value but a text, as JSON.
        value: Option<Text>,
        /// Why the value cannot be decoded.
        fault: Option<Text>,
        /// True if the name finds another attribute of the object. `café` in UTF-8 and in Windows-1252 is one name.
        is_shadowed: Option<bool>,
    }
}

impl AttributeRow {
    pub(crate) fn new(
        object: Option<i64>,
        name: &str,
        decoded: Decoded<'_>,
    ) -> Result<Self, h5q_core::Fault> {
        let mut row = Self {
            object,
            name: name.to_owned().into(),
            ..Self::default()
        };
        match decoded {
            Ok(Value::Text(text)) => row.text = Some(text.into_owned().into()),
            Ok(value) => {
                row.number = value.unwrapped().as_f64();
                row.value = Some(json::to_text(&Lossless(value))?);
            }
            Err(fault) => row.fault = json::fault_to_text(&fault),
        }
        Ok(row)
    }

    pub(crate) fn decoded(&self) -> Decoded<'_> {
        match &self.fault {
            Some(fault) => Err(json::fault_from_text(fault)),
            None => value_in(self.text.as_deref(), self.value.as_deref()),
        }
    }
}

/// An attribute's value from its `text` and `value` cells.
pub(crate) fn value_in<'a>(text: Option<&'a [u8]>, value: Option<&[u8]>) -> Decoded<'a> {
    match (text, value) {
        (Some(text), _) => Ok(Value::Text(String::from_utf8_lossy(text))),
        (None, value) => json::from_text(value.unwrap_or(b"null")).map(|Lossless(value)| value),
    }
}

/// Some objects, with their attributes and large arrays.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) objects: Vec<ObjectRow>,
    pub(crate) attributes: Vec<AttributeRow>,
    pub(crate) values: Vec<ValuesRow>,
}

impl Rows {
    pub(crate) fn file_ids(&mut self) -> impl Iterator<Item = &mut i64> {
        (self.objects.iter_mut().map(|row| &mut row.file_id))
            .chain(self.attributes.iter_mut().map(|row| &mut row.file_id))
            .chain(self.values.iter_mut().map(|row| &mut row.file_id))
    }

    pub(crate) fn append(&mut self, later: Self) {
        self.objects.extend(later.objects);
        self.attributes.extend(later.attributes);
        self.values.extend(later.values);
    }
}

/// All the rows of one file.
#[derive(Default)]
pub(crate) struct Record {
    pub(crate) file: FileRow,
    pub(crate) rows: Rows,
}

/// An estimate of the bytes that rows take in memory. Segments, batches and caches are all limited by it.
pub(crate) trait Weight {
    fn weight(&self) -> usize;
}

fn total_length(cells: &[&Option<Text>]) -> usize {
    cells.iter().copied().flatten().map(|text| text.len()).sum()
}

impl Weight for ObjectRow {
    fn weight(&self) -> usize {
        size_of::<Self>()
            + self.path.len()
            + total_length(&[&self.properties, &self.data, &self.statistics])
    }
}

impl Weight for AttributeRow {
    fn weight(&self) -> usize {
        size_of::<Self>() + self.name.len() + total_length(&[&self.text, &self.value])
    }
}

impl<R: Weight> Weight for [R] {
    fn weight(&self) -> usize {
        self.iter().map(R::weight).sum()
    }
}

impl Weight for FileRow {
    fn weight(&self) -> usize {
        size_of::<Self>() + self.file.len()
    }
}

impl Weight for ValuesRow {
    fn weight(&self) -> usize {
        size_of::<Self>() + self.data.len()
    }
}

impl Weight for Rows {
    fn weight(&self) -> usize {
        self.objects.weight() + self.attributes.weight() + self.values.weight()
    }
}

/// What a property is called in the JSON of a row.
pub(crate) fn key_of(property: Property) -> &'static str {
    property.name().trim_start_matches('$')
}
