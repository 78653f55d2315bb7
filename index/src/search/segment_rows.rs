//! The rows of a segment's selected files. Each part is decoded when a search first asks for it.

use std::sync::{Arc, OnceLock};

use h5q_core::Fault;

use super::cache::Cache;
use crate::error::Error;
use crate::format::array::KeptArray;
use crate::format::folder::Folder;
use crate::format::manifest::Manifest;
use crate::format::rows::{AttributeRow, FileRow, ObjectRow, ValuesRow};
use crate::format::segment::{FULL_WEIGHT, Segment};
use crate::format::tables::{Tables, ValuesTable};

// The budgets of the three caches, in bytes.
const SEGMENT_BUDGET: usize = 160 << 20;
const BATCH_BUDGET: usize = 64 << 20;
const VALUES_BUDGET: usize = 32 << 20;

/// The segments of one search, with the caches that bound its memory.
pub(super) struct Segments<'a> {
    pub(super) folder: &'a Folder,
    pub(super) manifest: &'a Manifest,
    /// For each segment, whether each of its files is walked. It is empty until the selection has been made.
    pub(super) selected: Arc<[Vec<bool>]>,
    /// The decoded segments, by their position in the manifest.
    pub(super) cache: Cache<usize, SegmentRows>,
    pieces: Arc<PieceCaches>,
}

/// The decoded batches of large files and row groups of `values`, by the number of the segment and of the piece.
struct PieceCaches {
    batches: Cache<(u64, usize), Batch>,
    values: Cache<(u64, usize), Vec<ValuesRow>>,
}

impl<'a> Segments<'a> {
    pub(super) fn new(folder: &'a Folder, manifest: &'a Manifest) -> Self {
        let (batches, values) = (Cache::new(BATCH_BUDGET), Cache::new(VALUES_BUDGET));
        Self {
            folder,
            manifest,
            selected: Arc::default(),
            cache: Cache::new(SEGMENT_BUDGET),
            pieces: Arc::new(PieceCaches { batches, values }),
        }
    }

    /// The rows of the selected files in the segment at this position.
    pub(super) fn rows(&self, position: usize) -> Result<Arc<SegmentRows>, Fault> {
        let read = || Tables::read(self.folder, &self.manifest.description.segments[position]);
        self.decode(position, &self.selected[position], read)
    }

    /// As [`rows`](Self::rows), for a caller that has the tables already. `tables` is called only on a cache miss.
    pub(super) fn decode(
        &self,
        position: usize,
        selected: &[bool],
        tables: impl FnOnce() -> Result<Tables, Error>,
    ) -> Result<Arc<SegmentRows>, Fault> {
        let segment = &self.manifest.description.segments[position];
        let decode = || {
            let tables = tables()?;
            let mut rows = SegmentRows {
                folder: self.folder.clone(),
                segment: segment.clone(),
                files: tables.files.rows(0, selected)?,
                tables,
                selected: selected.to_vec(),
                only_batch: None,
                values: OnceLock::new(),
                caches: Arc::clone(&self.pieces),
            };
            if rows.tables.batches.len() == 1 {
                rows.only_batch = Some(Arc::new(rows.decode_batch(0)?));
            }
            Ok(rows)
        };
        self.cache
            .get(position, || weight(segment, selected), decode)
    }
}

/// The decoded objects of one batch.
pub(super) struct Batch {
    number: usize,
    pub(super) objects: Vec<ObjectRow>,
    /// The rows of each of its attribute row groups, by file and object.
    attributes: Vec<OnceLock<Result<Vec<AttributeRow>, Fault>>>,
}

/// The rows of one segment's selected files.
pub(super) struct SegmentRows {
    folder: Folder,
    pub(super) segment: Segment,
    pub(super) tables: Tables,
    selected: Vec<bool>,
    pub(super) files: Vec<FileRow>,
    /// The batch of a segment that has only one. The batches of a large file go through the cache.
    pub(super) only_batch: Option<Arc<Batch>>,
    values: OnceLock<Result<Option<ValuesTable>, Fault>>,
    caches: Arc<PieceCaches>,
}

/// About how much memory a segment can come to take, with these of its files.
pub(super) fn weight(segment: &Segment, selected: &[bool]) -> usize {
    let count = selected.iter().filter(|&&is_selected| is_selected).count();
    let decoded = segment.weight / segment.files.max(1) * count;
    let compressed = segment
        .tables
        .iter()
        .map(|checksum| checksum.length as usize);
    // Whatever a segment has beyond this stays on the disk until it is needed.
    compressed
        .fold(decoded, usize::saturating_add)
        .min(2 * FULL_WEIGHT)
}

impl SegmentRows {
    pub(super) fn batch(&self, number: usize) -> Result<Arc<Batch>, Fault> {
        if let Some(batch) = &self.only_batch {
            return Ok(Arc::clone(batch));
        }
        let weight = || self.tables.batches[number].weight;
        let (key, decode) = ((self.segment.number, number), || self.decode_batch(number));
        self.caches.batches.get(key, weight, decode)
    }

    fn decode_batch(&self, number: usize) -> Result<Batch, Fault> {
        let groups = self.tables.attribute_groups(number);
        Ok(Batch {
            number,
            objects: self.tables.objects.rows(number, &self.selected)?,
            attributes: groups.map(|_| OnceLock::new()).collect(),
        })
    }

    /// Decodes the attributes of this name now, on the caller's thread, so that the walk finds them ready.
    pub(super) fn preload_attribute(&self, name: &str) {
        if let Some((batch, group)) = self.only_batch.as_ref().zip(self.tables.group_of(0, name)) {
            _ = self.attribute_group(batch, group);
        }
    }

    /// An object's attributes of this name. There is rarely more than one.
    pub(super) fn attributes_named<'b>(
        &self,
        batch: &'b Batch,
        object: &ObjectRow,
        name: &str,
    ) -> Result<&'b [AttributeRow], Fault> {
        let Some(group) = self.tables.group_of(batch.number, name) else {
            return Ok(&[]);
        };
        let rows = of_object(self.attribute_group(batch, group)?, object);
        Ok(equal_range(rows, name.as_bytes(), |row| &row.name[..]))
    }

    pub(super) fn for_each_attribute(
        &self,
        batch: &Batch,
        object: &ObjectRow,
        mut visit: impl FnMut(&AttributeRow),
    ) -> Result<(), Fault> {
        for group in self.tables.attribute_groups(batch.number) {
            let rows = of_object(self.attribute_group(batch, group)?, object);
            rows.iter().for_each(&mut visit);
        }
        Ok(())
    }

    fn attribute_group<'b>(
        &self,
        batch: &'b Batch,
        group: usize,
    ) -> Result<&'b [AttributeRow], Fault> {
        let decode = || {
            let mut rows: Vec<AttributeRow> = self.tables.attributes.rows(group, &self.selected)?;
            // The sort is stable, so each object's names stay in order.
            rows.sort_by_key(|row| (row.file_id, row.object));
            Ok(rows)
        };
        let first_group = self.tables.attribute_groups(batch.number).start;
        let decoded = batch.attributes[group - first_group].get_or_init(decode);
        decoded.as_deref().map_err(Fault::clone)
    }

    /// A dataset's array from the `values` table.
    pub(super) fn values(&self, dataset: &ObjectRow) -> Result<KeptArray, Fault> {
        let missing = || {
            self.tables
                .objects
                .damaged("the values that it refers to are missing")
        };
        let open = || Ok(ValuesTable::read(&self.folder, &self.segment)?);
        let values = self
            .values
            .get_or_init(open)
            .as_ref()
            .map_err(Fault::clone)?;
        let ValuesTable { table, groups } = values.as_ref().ok_or_else(missing)?;
        let key = (dataset.file_id, dataset.object);
        let group = groups.partition_point(|group| group.last < key);
        let weight = groups.get(group).ok_or_else(missing)?.weight;
        let decode = || Ok(table.rows(group, &self.selected)?);
        let rows = self
            .caches
            .values
            .get((self.segment.number, group), || weight, decode)?;
        let found = equal_range(&rows, key, |row| (row.file_id, row.object));
        KeptArray::parse(&found.first().ok_or_else(missing)?.data)
    }
}

fn of_object<'a>(rows: &'a [AttributeRow], object: &ObjectRow) -> &'a [AttributeRow] {
    equal_range(rows, (object.file_id, Some(object.object)), |row| {
        (row.file_id, row.object)
    })
}

/// The rows that have this key, among rows that are sorted by it.
pub(super) fn equal_range<'a, R, K: Ord>(
    rows: &'a [R],
    key: K,
    key_of: impl Fn(&'a R) -> K,
) -> &'a [R] {
    let (mut start, mut end) = (0, rows.len());
    while start < end {
        let middle = start.midpoint(end);
        if key_of(&rows[middle]) < key {
            start = middle + 1;
        } else {
            end = middle;
        }
    }
    let count = rows[start..]
        .iter()
        .take_while(|row| key_of(row) == key)
        .count();
    &rows[start..start + count]
}
