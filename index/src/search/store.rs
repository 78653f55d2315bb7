//! One file's rows as a [`Store`], so that views, plans and plugins run on them as they do on the file.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use h5q_core::backend::{
    AskedStatistic, Data, Decoded, Kind, Links, Object, ObjectId, Store, Target,
};
use h5q_core::{Fault, FaultKind, Property, Value};

use super::data::IndexedData;
use super::live::LiveFile;
use super::segment_rows::{Batch, SegmentRows, equal_range};
use super::statistics::StatisticsPolicy;
use crate::format::array::KeptArray;
use crate::format::json::{self, Lossless};
use crate::format::rows::{Faults, FileRow, ObjectRow, Warnings, key_of, kind, part};
use crate::format::text::Text;
use crate::paths::unescaped;

/// Where the row that describes an object is.
struct Location {
    id: ObjectId,
    batch: u32,
    row: u32,
}

/// The location of each object of a file, in the order of the rows.
fn locations(segment: &SegmentRows, file_id: i64) -> Result<Vec<Location>, Fault> {
    let mut locations = Vec::new();
    let mut add = |batch: usize, row: usize, address: Option<i64>, kind: &Text| {
        let id = address.filter(|_| *kind != kind::HARD_LINK);
        locations.extend(id.map(|id| Location {
            id: id as ObjectId,
            batch: batch as u32,
            row: row as u32,
        }));
    };
    if let Some(batch) = &segment.only_batch {
        let first = batch.objects.partition_point(|row| row.file_id < file_id);
        let rows = batch.objects[first..]
            .iter()
            .take_while(|row| row.file_id == file_id);
        (first..)
            .zip(rows)
            .for_each(|(number, row)| add(0, number, row.address, &row.kind));
        return Ok(locations);
    }
    // Several batches are all one large file's, and two columns of each are enough here.
    for batch in 0..segment.tables.batches.len() {
        let (addresses, kinds) = segment.tables.objects.with_group(batch, |group| {
            Ok((group.column("address")?, group.column::<Text>("kind")?))
        })?;
        for (number, (address, kind)) in addresses.into_iter().zip(kinds).enumerate() {
            add(batch, number, address, &kind);
        }
    }
    Ok(locations)
}

pub(super) struct IndexedStore {
    segment: Arc<SegmentRows>,
    file_id: i64,
    notice: Option<Fault>,
    root: ObjectId,
    /// Sorted by id.
    locations: Vec<Location>,
    live: LiveFile,
    statistics: StatisticsPolicy,
}

impl IndexedStore {
    pub(super) fn new(
        segment: &Arc<SegmentRows>,
        file: &FileRow,
        live: LiveFile,
        statistics: StatisticsPolicy,
    ) -> Result<Self, Fault> {
        let mut locations = locations(segment, file.file_id)?;
        let root = locations.first().map_or(0, |root| root.id);
        locations.sort_unstable_by_key(|location| location.id);
        Ok(Self {
            segment: Arc::clone(segment),
            file_id: file.file_id,
            notice: file.fault.as_deref().map(json::fault_from_text),
            root,
            locations,
            live,
            statistics,
        })
    }

    /// The batch that describes an object, and the number of its row there.
    fn find(&self, id: ObjectId) -> Result<Option<(Arc<Batch>, usize)>, Fault> {
        let Ok(found) = self
            .locations
            .binary_search_by_key(&id, |location| location.id)
        else {
            return Ok(None);
        };
        let Location { batch, row, .. } = self.locations[found];
        let batch = self.segment.batch(batch as usize)?;
        Ok(((row as usize) < batch.objects.len()).then_some((batch, row as usize)))
    }
}

impl Store for IndexedStore {
    fn identity(&self) -> u128 {
        // A real file's identity starts with its device number, and no device has this one.
        u128::from(u64::MAX - 2) << 64 | self.file_id as u128
    }

    fn root(&self) -> ObjectId {
        self.root
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        // A damaged object can fail for one attribute and not for another. Only the file gives exactly the live errors.
        let is_trusted = |(batch, row): &(Arc<Batch>, usize)| {
            batch.objects[*row].faults.is_none() || !self.live.is_available()
        };
        let Some((batch, number)) = self.find(id)?.filter(is_trusted) else {
            return self
                .live
                .store("an object that no link leads to")?
                .object(id);
        };
        let row = &batch.objects[number];
        let kind = str::from_utf8(&row.kind).ok().and_then(Kind::named);
        let faults = row.faults.as_deref().map(json::from_text).transpose()?;
        let object = IndexedObject {
            store: self,
            id,
            kind: kind.unwrap_or(Kind::Datatype),
            faults: faults.unwrap_or_default(),
            batch,
            number,
            properties: OnceCell::new(),
            warnings: RefCell::default(),
            live: OnceCell::new(),
        };
        object.replay_faults(part::OBJECT)?;
        Ok(Box::new(object))
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>, Fault> {
        self.live
            .store("what an external link leads to")?
            .open_linked(file)
    }

    fn known_statistic(&self, asked: &AskedStatistic<'_>) -> Option<Option<Value<'static>>> {
        let recipe = &self.segment.segment.recipe;
        if !self.statistics.admits(recipe, asked) {
            return None;
        }
        let (batch, number) = self.find(asked.id).ok()??;
        self.statistics
            .answer(recipe, &batch.objects[number], asked)
    }

    fn notice(&self) -> Option<Fault> {
        self.notice.clone()
    }

    fn verify(&self) -> Result<(), Fault> {
        self.live.verify()
    }
}

struct IndexedObject<'a> {
    store: &'a IndexedStore,
    id: ObjectId,
    batch: Arc<Batch>,
    /// The number of its row in the batch.
    number: usize,
    kind: Kind,
    faults: Faults,
    properties: OnceCell<Result<BTreeMap<String, Lossless<'static>>, Fault>>,
    /// The warnings that have been raised, and not yet taken.
    warnings: RefCell<Vec<Fault>>,
    live: OnceCell<Result<Box<dyn Object + 'a>, Fault>>,
}

impl IndexedObject<'_> {
    fn row(&self) -> &ObjectRow {
        &self.batch.objects[self.number]
    }

    /// Warns and fails as reading this part of the object did when it was indexed.
    fn replay_faults(&self, part: &str) -> Result<(), Fault> {
        if let Some(text) = &self.row().warnings {
            let kept = json::from_text::<Warnings>(text)?;
            let raised = kept.get(part).into_iter().flatten().map(Fault::from);
            self.warnings.borrow_mut().extend(raised);
        }
        self.faults
            .get(part)
            .map_or(Ok(()), |kept| Err(kept.into()))
    }

    /// The object in the file itself. `what` says what the index lacks, for the error in a snapshot.
    fn live(&self, what: &str) -> Result<&dyn Object, Fault> {
        let store = self.store.live.store(what)?;
        let opened = self.live.get_or_init(|| store.object(self.id));
        opened.as_deref().map_err(Fault::clone)
    }

    fn live_data(&self) -> Result<Box<dyn Data + '_>, Fault> {
        let data = self.live("this dataset's values")?.data()?;
        data.ok_or_else(|| Fault::new(FaultKind::Io, "the index and the file disagree"))
    }

    /// The array from the `values` table. Its own fallback is the file.
    fn large_data(&self) -> Result<Box<dyn Data + '_>, Fault> {
        let kept = self.store.segment.values(self.row())?;
        Ok(Box::new(IndexedData::new(kept, || self.live_data())))
    }
}

impl Object for IndexedObject<'_> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn has_many_links(&self) -> bool {
        self.row().has_many_links
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        let segment = &self.store.segment;
        match segment.attributes_named(&self.batch, self.row(), name)? {
            [] => self.replay_faults(part::ATTRIBUTES).map(|()| None),
            [only] => Ok(Some(only.decoded())),
            namesakes => match namesakes.iter().find(|row| row.is_shadowed == Some(false)) {
                Some(row) => Ok(Some(row.decoded())),
                None => self
                    .live("which of the attributes of one name is meant")?
                    .attribute(name),
            },
        }
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        self.store
            .segment
            .for_each_attribute(&self.batch, self.row(), |row| {
                visit(&String::from_utf8_lossy(&row.name), row.decoded())
            })?;
        self.replay_faults(part::ATTRIBUTES)
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        let segment = &self.store.segment;
        let group = (self.row().file_id, self.row().object);
        for number in segment.tables.batches_with_links_of(self.row().object) {
            let batch = segment.batch(number)?;
            for row in equal_range(&batch.objects, group, |row| (row.file_id, row.parent)) {
                links.push(&unescaped(&row.basename), target(row));
            }
        }
        self.replay_faults(part::LINKS)
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault> {
        self.replay_faults(key_of(property))?;
        let parse = || json::from_text(self.row().properties.as_deref().unwrap_or(b"{}"));
        let properties = self
            .properties
            .get_or_init(parse)
            .as_ref()
            .map_err(Fault::clone)?;
        Ok(properties
            .get(key_of(property))
            .map(|Lossless(value)| value.clone()))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        if self.kind != Kind::Dataset {
            return Ok(None);
        }
        let Some(text) = &self.row().data else {
            return self.live_data().map(Some);
        };
        self.replay_faults(part::DATA)?;
        let kept = KeptArray::parse(text)?;
        Ok(Some(Box::new(if kept.is_in_values {
            IndexedData::new(kept, || self.large_data())
        } else {
            IndexedData::new(kept, || self.live_data())
        })))
    }

    fn take_warnings(&self) -> Vec<Fault> {
        let mut warnings = self.warnings.take();
        if let Some(Ok(live)) = self.live.get() {
            warnings.extend(live.take_warnings());
        }
        warnings
    }
}

fn target(row: &ObjectRow) -> Target {
    let name = |text: &[u8]| unescaped(text).into_owned();
    match (row.address, &row.target_file, &row.target_path) {
        (Some(address), ..) => Target::Hard(address as ObjectId),
        (_, Some(file), Some(path)) => Target::External(Box::new((name(file), name(path)))),
        (_, None, Some(path)) => Target::Soft(name(path).into()),
        _ => Target::Unknown,
    }
}
