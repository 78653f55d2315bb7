//! One file's rows behind the traits of a file's reader.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use h5q_core::backend::{
    AskedStatistic, Data, Decoded, Kind, Links, Object, ObjectId, Store, Target,
};
use h5q_core::{Fault, FaultKind, Property, Value};
use rustc_hash::FxHashMap;

use super::data::IndexedData;
use super::live::LiveFile;
use super::loaded::Loaded;
use crate::format::json::{self, Exact};
use crate::format::rows::{Faults, FileRow, KeptStatistics, ObjectRow, key_of, kind, part};
use crate::paths::unescaped;

/// Which of the questions about statistics the index has the answers to.
#[derive(Clone, Copy)]
pub(super) enum UsableStatistics {
    None,
    /// Those of the default view, in which physical amounts are other numbers.
    Plain,
    All,
}

pub(super) struct IndexedStore {
    segment: Arc<Loaded>,
    file_id: i64,
    notice: Option<Fault>,
    rows: Range<usize>,
    by_address: FxHashMap<ObjectId, usize>,
    live: LiveFile,
    statistics: UsableStatistics,
}

impl IndexedStore {
    pub(super) fn new(
        segment: &Arc<Loaded>,
        file: &FileRow,
        live: LiveFile,
        statistics: UsableStatistics,
    ) -> Self {
        let objects = &segment.objects;
        let rows = objects.partition_point(|row| row.file_id < file.file_id)
            ..objects.partition_point(|row| row.file_id <= file.file_id);
        let described = rows
            .clone()
            .filter(|&row| objects[row].kind != kind::HARD_LINK);
        Self {
            by_address: described
                .filter_map(|row| Some((objects[row].address? as ObjectId, row)))
                .collect(),
            segment: Arc::clone(segment),
            file_id: file.file_id,
            notice: file.fault.as_deref().map(json::fault_from_text),
            rows,
            live,
            statistics,
        }
    }

    fn rows(&self) -> &[ObjectRow] {
        &self.segment.objects[self.rows.clone()]
    }

    fn row(&self, id: ObjectId) -> Option<&ObjectRow> {
        self.by_address
            .get(&id)
            .map(|&row| &self.segment.objects[row])
    }
}

impl Store for IndexedStore {
    fn identity(&self) -> u128 {
        // No device has this number.
        u128::from(u64::MAX - 2) << 64 | self.file_id as u128
    }

    fn root(&self) -> ObjectId {
        self.rows()
            .first()
            .and_then(|root| root.address)
            .unwrap_or_default() as ObjectId
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        // Which part of a damaged object fails can depend on how it is asked, so its file is asked if it can be.
        let Some(row) = self
            .row(id)
            .filter(|row| row.faults.is_none() || !self.live.is_available())
        else {
            return self
                .live
                .store("an object that no link leads to")?
                .object(id);
        };
        let object = IndexedObject {
            store: self,
            id,
            row,
            kind: str::from_utf8(&row.kind)
                .ok()
                .and_then(Kind::named)
                .unwrap_or(Kind::Datatype),
            faults: row
                .faults
                .as_deref()
                .map(json::from_text)
                .transpose()?
                .unwrap_or_default(),
            properties: OnceCell::new(),
            live: OnceCell::new(),
        };
        object.check(part::OBJECT)?;
        Ok(Box::new(object))
    }

    fn open_linked(&self, file: &[u8]) -> Result<Arc<dyn Store>, Fault> {
        self.live
            .store("what an external link leads to")?
            .open_linked(file)
    }

    fn known_statistic(&self, asked: &AskedStatistic<'_>) -> Option<Option<Value<'static>>> {
        let is_usable = match self.statistics {
            UsableStatistics::None => false,
            UsableStatistics::Plain => !asked.is_physical,
            UsableStatistics::All => true,
        };
        let text = self
            .row(asked.id)
            .filter(|_| is_usable)?
            .statistics
            .as_ref()?;
        let mut kept = json::from_text::<KeptStatistics>(text)
            .ok()
            .filter(|kept| kept.path == asked.path)?;
        Some(
            kept.values
                .remove(key_of(asked.statistic))
                .map(|Exact(value)| value),
        )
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
    row: &'a ObjectRow,
    kind: Kind,
    faults: Faults,
    properties: OnceCell<Result<BTreeMap<String, Exact<'static>>, Fault>>,
    live: OnceCell<Result<Box<dyn Object + 'a>, Fault>>,
}

impl IndexedObject<'_> {
    /// Fails as reading this part of the object did when it was indexed.
    fn check(&self, part: &str) -> Result<(), Fault> {
        self.faults
            .get(part)
            .map_or(Ok(()), |kept| Err(kept.into()))
    }

    fn live_data(&self) -> Result<Box<dyn Data + '_>, Fault> {
        let open = || {
            self.store
                .live
                .store("this dataset's values")?
                .object(self.id)
        };
        let object = self.live.get_or_init(open).as_ref().map_err(Fault::clone)?;
        object
            .data()?
            .ok_or_else(|| Fault::new(FaultKind::Io, "the index and the file disagree"))
    }
}

impl Object for IndexedObject<'_> {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn has_many_links(&self) -> bool {
        self.row.has_many_links
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        match self.store.segment.attribute(self.row, name)? {
            Some(row) => Ok(Some(row.decoded())),
            None => self.check(part::ATTRIBUTES).map(|()| None),
        }
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        self.store.segment.for_each_attribute(self.row, |row| {
            visit(&String::from_utf8_lossy(&row.name), row.decoded())
        })?;
        self.check(part::ATTRIBUTES)
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        let rows = self.store.rows();
        let later = &rows[rows.partition_point(|row| row.parent < self.row.object)..];
        for row in later.iter().take_while(|row| row.parent == self.row.object) {
            links.push(&unescaped(&row.basename), target(row));
        }
        self.check(part::LINKS)
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault> {
        self.check(key_of(property))?;
        let parse = || json::from_text(self.row.properties.as_deref().unwrap_or(b"{}"));
        let properties = self
            .properties
            .get_or_init(parse)
            .as_ref()
            .map_err(Fault::clone)?;
        Ok(properties
            .get(key_of(property))
            .map(|Exact(value)| value.clone()))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        match &self.row.data {
            _ if self.kind != Kind::Dataset => Ok(None),
            None => self.live_data().map(Some),
            Some(text) => Ok(Some(Box::new(IndexedData {
                kept: json::from_text(text)?,
                open_live: Box::new(|| self.live_data()),
                live: OnceCell::new(),
            }))),
        }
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
