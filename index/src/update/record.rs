//! Reading one file into its rows.

use std::collections::BTreeMap;
use std::path::Path;

use h5q_core::backend::{Kind, Links, Object, ObjectId, Source, Store, Target};
use h5q_core::{Fault, FaultKind, Problem, Property};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::format::array::KeptArray;
use crate::format::json::{self, Exact};
use crate::format::manifest::Contents;
use crate::format::rows::{
    AttributeRow, Faults, FileRow, KeptStatistics, ObjectRow, Record, key_of, kind, part, status,
};
use crate::format::text::Text;
use crate::paths::{bytes_of, escaped};
use crate::reader::{Reader, Survey};

/// The properties that a file's reader supplies. The search works out the others.
const STORED_PROPERTIES: [Property; 16] = {
    use Property::*;
    [
        Shape,
        Ndim,
        Size,
        Nbytes,
        Dtype,
        Maxshape,
        Chunks,
        Compression,
        CompressionOpts,
        Shuffle,
        Fletcher32,
        Scaleoffset,
        Fillvalue,
        Dims,
        Fields,
        Stored,
    ]
};

/// A dataset's elements are left out if they take more than this as JSON.
const MOST_DATA_BYTES: usize = 8 << 10;

/// A path is only for the users of other tools, so one that nests without end is cut.
const LONGEST_PATH: usize = 4 << 10;

/// A file's rows, and the first thing that was wrong with it.
pub(super) struct Recorded {
    pub(super) record: Record,
    pub(super) fault: Option<Fault>,
}

fn file_row(file: &Path, status: &'static [u8]) -> FileRow {
    FileRow {
        file: escaped(bytes_of(file)).into(),
        status: Text::from_static(status),
        ..FileRow::default()
    }
}

/// The row for something that the listing could not get past.
pub(super) fn unlisted(problem: &Problem) -> Record {
    let file = FileRow {
        fault: json::fault_to_text(&problem.fault),
        ..file_row(&problem.file, status::UNLISTED)
    };
    Record {
        file,
        ..Record::default()
    }
}

/// Whether another try could end otherwise, though the file stays the same.
pub(super) fn is_passing(fault: &Fault) -> bool {
    matches!(fault.kind(), FaultKind::Io | FaultKind::NotFound)
}

pub(super) fn record(source: &Source, reader: &dyn Reader, contents: &Contents) -> Recorded {
    let stamp = source.stamp.unwrap_or_default();
    let file = FileRow {
        size: stamp.size as i64,
        modified_ns: stamp.modified,
        changed_ns: stamp.changed,
        version: stamp.version as i64,
        is_checkable: source.stamp.is_some(),
        ..file_row(&source.file, status::SEARCHABLE)
    };
    let mut recorder = Recorder {
        record: Record {
            file: file.clone(),
            ..Record::default()
        },
        ..Recorder::default()
    };
    match recorder.file(source, reader, contents) {
        Ok(()) => Recorded {
            record: recorder.record,
            fault: recorder.first_fault,
        },
        Err(fault) => {
            let file = FileRow {
                status: Text::from_static(status::UNREADABLE),
                is_checkable: file.is_checkable && !is_passing(&fault),
                fault: json::fault_to_text(&fault),
                ..file
            };
            Recorded {
                record: Record {
                    file,
                    ..Record::default()
                },
                fault: Some(fault),
            }
        }
    }
}

#[derive(Default)]
struct Recorder {
    record: Record,
    /// The row that describes each object.
    rows: FxHashMap<ObjectId, usize>,
    first_fault: Option<Fault>,
}

impl Recorder {
    fn file(
        &mut self,
        source: &Source,
        reader: &dyn Reader,
        contents: &Contents,
    ) -> Result<(), Fault> {
        let content = reader.read(source)?;
        self.record.file.format = Some(Text::from_static(content.format.name().as_bytes()));
        let Some(store) = &content.store else {
            self.record.file.status = Text::from_static(status::OTHER_FORMAT);
            return Ok(());
        };
        self.record.file.is_sound = true;
        if let Some(notice) = store.notice() {
            self.record.file.fault = json::fault_to_text(&notice);
            // A warning says that a writer has the file open, and such a writer can leave the stamp as it is.
            self.record.file.is_checkable &= notice.kind() != FaultKind::Warning;
            self.note(&notice);
        }
        self.objects(&**store);
        if contents.logical || contents.statistics {
            self.add_survey(reader.survey(source, &content, contents));
        }
        store.verify()
    }

    fn note(&mut self, fault: &Fault) {
        self.record.file.is_sound = false;
        self.record.file.is_checkable &= !is_passing(fault);
        self.first_fault.get_or_insert_with(|| fault.clone());
    }

    fn objects(&mut self, store: &dyn Store) {
        let root = ObjectRow {
            parent: -1,
            path: Text::from_static(b"/"),
            ..ObjectRow::default()
        };
        self.add_link(root, &Target::Hard(store.root()));
        let mut next = 0;
        while let Some(row) = self.record.objects.get(next) {
            if let Some(address) = row.address.filter(|_| row.kind.is_empty()) {
                self.describe(next, store.object(address as ObjectId));
            }
            next += 1;
        }
    }

    /// Adds a row. That of an object which has none so far is left without a kind, to be described in its turn.
    fn add_link(&mut self, mut row: ObjectRow, target: &Target) {
        let number = self.record.objects.len();
        let text = |name: &[u8]| Some(escaped(name).into());
        let link_kind = match target {
            Target::Hard(id) => {
                row.address = Some(*id as i64);
                (*self.rows.entry(*id).or_insert(number) != number).then_some(kind::HARD_LINK)
            }
            Target::Soft(path) => {
                row.target_path = text(path);
                Some(kind::SOFT_LINK)
            }
            Target::External(link) => {
                (row.target_file, row.target_path) = (text(&link.0), text(&link.1));
                self.record.file.has_external_links = true;
                Some(kind::EXTERNAL_LINK)
            }
            _ => Some(kind::OTHER_LINK),
        };
        self.record.file.has_links |= link_kind.is_some();
        row.kind = link_kind.map(Text::from_static).unwrap_or_default();
        row.object = number as i64;
        self.record.objects.push(row);
    }

    fn describe(&mut self, number: usize, opened: Result<Box<dyn Object + '_>, Fault>) {
        let mut row = std::mem::take(&mut self.record.objects[number]);
        let mut faults = Vec::new();
        match opened {
            Ok(object) => {
                row.kind = Text::from_static(object.kind().name().as_bytes());
                row.has_many_links = object.has_many_links();
                faults.extend(
                    self.attributes(&row, &*object)
                        .err()
                        .map(|fault| (part::ATTRIBUTES, fault)),
                );
                match object.kind() {
                    Kind::Group => faults.extend(
                        self.links(&row, &*object)
                            .err()
                            .map(|fault| (part::LINKS, fault)),
                    ),
                    Kind::Dataset => {
                        self.record.file.is_checkable &= !object.depends_on_other_files();
                        row.properties = properties(&*object, &mut faults);
                        row.data = self.data(&*object);
                    }
                    Kind::Datatype => {}
                }
            }
            Err(fault) => {
                row.kind = Text::from_static(kind::UNREADABLE);
                faults.push((part::OBJECT, fault));
            }
        }
        if !faults.is_empty() {
            faults.iter().for_each(|(_, fault)| self.note(fault));
            let kept: Faults = faults
                .iter()
                .map(|(part, fault)| ((*part).to_owned(), fault.into()))
                .collect();
            row.faults = json::to_text(&kept).ok();
        }
        self.record.objects[number] = row;
    }

    fn attributes(&mut self, row: &ObjectRow, object: &dyn Object) -> Result<(), Fault> {
        let mut outcome = Ok(());
        object.attributes(&mut |name, decoded| {
            if let Err(fault) = &decoded {
                self.note(fault);
            }
            match AttributeRow::new(Some(row.object), name, decoded) {
                Ok(attribute) => self.record.attributes.push(attribute),
                Err(fault) => outcome = Err(fault),
            }
        })?;
        outcome
    }

    fn links(&mut self, group: &ObjectRow, object: &dyn Object) -> Result<(), Fault> {
        let mut links = Links::default();
        let outcome = object.links(&mut links);
        links.sort();
        for (name, target) in links.iter() {
            let basename = escaped(name);
            let path = match &group.path[..] {
                b"/" => [b"/", basename.as_bytes()].concat().into(),
                long if long.len() > LONGEST_PATH => group.path.clone(),
                above => [above, b"/", basename.as_bytes()].concat().into(),
            };
            let row = ObjectRow {
                parent: group.object,
                path,
                basename: basename.into(),
                ..ObjectRow::default()
            };
            self.add_link(row, target);
        }
        outcome
    }

    /// What cannot be read is not kept, so a search that needs it meets the fault in the file.
    fn data(&mut self, object: &dyn Object) -> Option<Text> {
        let mut note = |fault: Fault| self.record.file.is_checkable &= !is_passing(&fault);
        let data = object.data().map_err(&mut note).ok()??;
        let whole = KeptArray::whole(&*data).map_err(note).ok().flatten();
        let whole = whole.and_then(|array| json::to_text(&array).ok());
        whole
            .filter(|text| text.len() <= MOST_DATA_BYTES)
            .or_else(|| json::to_text(&KeptArray::outline(&*data)).ok())
    }

    fn add_survey(&mut self, survey: Survey) {
        self.record.file.is_sound &= !survey.is_logical_view_troubled;
        let content = |row: &AttributeRow| (row.name.clone(), row.text.clone(), row.value.clone());
        let mut known: FxHashSet<_> = self.record.attributes.iter().map(content).collect();
        for (name, value) in survey.logical_attributes {
            match AttributeRow::new(None, &name, Ok(value)) {
                Ok(row) if known.insert(content(&row)) => self.record.attributes.push(row),
                Ok(_) => {}
                Err(_) => self.record.file.is_sound = false,
            }
        }
        for (id, path, statistics) in survey.statistics {
            let named = statistics
                .into_iter()
                .map(|(statistic, value)| (key_of(statistic).to_owned(), Exact(value)));
            if let Some(&row) = self.rows.get(&id) {
                self.record.objects[row].statistics = json::to_text(&KeptStatistics {
                    path,
                    values: named.collect(),
                })
                .ok();
            }
        }
    }
}

fn properties(object: &dyn Object, faults: &mut Vec<(&'static str, Fault)>) -> Option<Text> {
    let mut values = BTreeMap::new();
    for property in STORED_PROPERTIES {
        match object.property(property) {
            Ok(value) => values.extend(value.map(|value| (key_of(property), Exact(value)))),
            Err(fault) => faults.push((key_of(property), fault)),
        }
    }
    json::to_text(&values)
        .map_err(|fault| faults.push((part::OBJECT, fault)))
        .ok()
}
