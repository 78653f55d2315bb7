//! Reading one file into its rows.

use std::collections::VecDeque;
use std::path::Path;

use h5q_core::backend::{Kind, Links, Object, ObjectId, Source, Store, Target};
use h5q_core::{Fault, FaultKind, Plan, Problem, text};
use rustc_hash::FxHashSet;

use super::buffer::RowBuffer;
use super::dataset::{DatasetCells, Limits};
use super::progress::Progress;
use super::spool::Spool;
use super::writer::Writer;
use crate::error::{Error, WithPath};
use crate::format::json::{self, KeptFault, Lossless};
use crate::format::rows::{
    AttributeRow, Faults, FileRow, KeptStatistics, ObjectRow, Record, STATISTICS, ValuesRow,
    key_of, kind, part, status,
};
use crate::format::text::Text;
use crate::parallel::lock;
use crate::paths::{bytes_of, escaped, unescaped};
use crate::reader::{Content, DatasetStatistics, Reader};

/// h5q never reads the `path` column, and deep nesting would make it quadratic, so a path stops growing here.
const LONGEST_PATH: usize = 4 << 10;

/// How many links may wait in memory for their rows. The groups beyond that are listed again in their turn.
const MOST_QUEUED_LINKS: usize = 1 << 16;

/// What all threads need to index files.
#[derive(Clone, Copy)]
pub(super) struct Indexing<'a> {
    pub(super) reader: &'a dyn Reader,
    /// The filter of `--keep-values`.
    pub(super) value_filter: Option<&'a Plan>,
    pub(super) writer: &'a Writer,
    pub(super) progress: &'a Progress,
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

/// Whether another try could succeed though the file stays the same, as after a timeout or a change of user.
fn is_transient(fault: &Fault) -> bool {
    matches!(fault.kind(), FaultKind::Io | FaultKind::NotFound)
}

/// Why a file gets no rows for its objects.
enum Failure {
    File(Fault),
    Index(Error),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::File(fault)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Index(error)
    }
}

impl Indexing<'_> {
    /// Writes the rows of one file, and reports the first thing that is wrong with it. Fails only if the index does.
    pub(super) fn record(self, source: &Source) -> Result<(), Error> {
        let stamp = source.stamp.unwrap_or_default();
        let file = FileRow {
            size: stamp.size as i64,
            modified_ns: stamp.modified,
            changed_ns: stamp.changed,
            version: stamp.version as i64,
            is_checkable: source.stamp.is_some(),
            ..file_row(&source.file, status::SEARCHABLE)
        };
        let mut recorder = Recorder::new(self, source, file.clone());
        let fault = match recorder.read_file() {
            Ok(()) => {
                recorder.rows.finish(recorder.file)?;
                recorder.first_fault
            }
            Err(Failure::Index(error)) => return Err(error),
            Err(Failure::File(fault)) => {
                if is_transient(&fault) {
                    lock(&self.progress.failed_files).push(escaped(bytes_of(&source.file)));
                }
                RowBuffer::new(self.writer).finish(FileRow {
                    status: Text::from_static(status::UNREADABLE),
                    // A later run may have a higher limit on unpacking.
                    is_checkable: file.is_checkable
                        && !is_transient(&fault)
                        && fault.kind() != FaultKind::Limit,
                    fault: json::fault_to_text(&fault),
                    ..file
                })?;
                Some(fault)
            }
        };
        // The index records damage, so that is a warning. What keeps content out of the index is an error.
        let as_reported = |fault| match is_transient(&fault) {
            true => fault,
            false => Fault::new(FaultKind::Warning, fault),
        };
        if let Some(fault) = fault.map(as_reported) {
            self.progress.note(Problem::new(&source.file, None, fault));
        }
        Ok(())
    }
}

/// A group that has its row, while its links have none yet.
struct QueuedGroup {
    object: i64,
    id: ObjectId,
    path: Text,
    /// `None` if too many links were waiting already.
    links: Option<Box<Links>>,
}

/// The state of reading one file.
struct Recorder<'a> {
    indexing: Indexing<'a>,
    source: &'a Source,
    file: FileRow,
    rows: RowBuffer<'a>,
    next_object: i64,
    queue: VecDeque<QueuedGroup>,
    queued_links: usize,
    /// The objects that have a row, of those that a second link can lead to.
    described: FxHashSet<ObjectId>,
    statistics: Spool,
    /// The datasets that `--keep-values` asks for.
    to_keep: FxHashSet<ObjectId>,
    has_warned_about_values: bool,
    first_fault: Option<Fault>,
}

impl<'a> Recorder<'a> {
    fn new(indexing: Indexing<'a>, source: &'a Source, file: FileRow) -> Self {
        Self {
            indexing,
            source,
            file,
            rows: RowBuffer::new(indexing.writer),
            next_object: 0,
            queue: VecDeque::new(),
            queued_links: 0,
            described: FxHashSet::default(),
            statistics: Spool::new(&indexing.writer.folder.0),
            to_keep: FxHashSet::default(),
            has_warned_about_values: false,
            first_fault: None,
        }
    }

    fn read_file(&mut self) -> Result<(), Failure> {
        let content = self.indexing.reader.read(self.source)?;
        self.file.format = Some(Text::from_static(content.format.name().as_bytes()));
        let Some(store) = &content.store else {
            self.file.status = Text::from_static(status::OTHER_FORMAT);
            return Ok(());
        };
        self.file.is_sound = true;
        if let Some(notice) = store.notice() {
            self.file.fault = json::fault_to_text(&notice);
            // A warning on opening means that a writer has the file open. Such a writer can leave the stamp as it is.
            self.file.is_checkable &= notice.kind() != FaultKind::Warning;
            self.note_fault(&notice);
        }
        let contents = &self.indexing.writer.recipe.contents;
        if contents.statistics {
            self.spool_statistics(&content)?;
        }
        if let Some(plan) = self.indexing.value_filter {
            self.choose_datasets_to_keep(&content, plan);
        }
        self.add_objects(&**store)?;
        if contents.logical {
            self.add_logical_attributes(&content)?;
        }
        Ok(store.verify()?)
    }

    /// Notes a fault that a search of attributes would meet too, so that the file is never pruned.
    fn note_fault(&mut self, fault: &Fault) {
        self.file.is_sound = false;
        self.retry_if_transient(fault);
        self.first_fault.get_or_insert_with(|| fault.clone());
    }

    /// After a transient fault the stamp must not vouch for the rows, so that the next update reads the file again.
    fn retry_if_transient(&mut self, fault: &Fault) {
        self.file.is_checkable &= !is_transient(fault);
    }

    /// Says, once for each file, that `--keep-values` did not get all that it asked for.
    fn warn_about_values(&mut self, object: Option<&str>, fault: Fault) {
        if !std::mem::replace(&mut self.has_warned_about_values, true) {
            let warning = Fault::new(FaultKind::Warning, fault.within("values are not kept"));
            self.indexing
                .progress
                .note(Problem::new(&self.source.file, object, warning));
        }
    }

    fn choose_datasets_to_keep(&mut self, content: &Content, plan: &Plan) {
        let Indexing { reader, writer, .. } = self.indexing;
        let contents = &writer.recipe.contents;
        reader.datasets_to_keep(
            self.source,
            content,
            contents,
            plan,
            &mut |found| match found {
                Ok(id) => _ = self.to_keep.insert(id),
                Err(fault) => {
                    self.retry_if_transient(&fault);
                    self.warn_about_values(None, fault);
                }
            },
        );
    }

    fn spool_statistics(&mut self, content: &Content) -> Result<(), Error> {
        let Indexing { reader, writer, .. } = self.indexing;
        let mut outcome = Ok(());
        reader.statistics(
            self.source,
            content,
            &writer.recipe.contents,
            &STATISTICS,
            &mut |dataset| {
                dataset
                    .faults
                    .iter()
                    .for_each(|fault| self.retry_if_transient(fault));
                let id = dataset.id;
                if let Some(text) = statistics_cell(dataset).filter(|_| outcome.is_ok()) {
                    outcome = self.statistics.add(id, &text);
                }
            },
        );
        self.statistics.finish_adding();
        outcome.at(&writer.folder.0)
    }

    /// Adds the attribute values that only the logical view shows, so that pruning sees them too.
    fn add_logical_attributes(&mut self, content: &Content) -> Result<(), Error> {
        let Indexing { reader, writer, .. } = self.indexing;
        let cells = |row: &AttributeRow| (row.name.clone(), row.text.clone(), row.value.clone());
        // Only the current batch is compared, so a large file can hold a value twice. That does no harm.
        let mut known: FxHashSet<_> = self.rows.attributes().iter().map(cells).collect();
        let mut outcome = Ok(());
        let mut add = |name: String, value| match AttributeRow::new(None, &name, Ok(value)) {
            Ok(row) if outcome.is_ok() && known.insert(cells(&row)) => {
                self.rows.add_attribute(row);
                match self.rows.spill_if_full() {
                    Ok(true) => known.clear(),
                    unspilled => outcome = unspilled.map(drop),
                }
            }
            Ok(_) => {}
            Err(_) => self.file.is_sound = false,
        };
        let is_sound =
            reader.logical_attributes(self.source, content, &writer.recipe.contents, &mut add);
        self.file.is_sound &= is_sound;
        outcome
    }

    /// Adds a row for the root and for each link, breadth first.
    fn add_objects(&mut self, store: &dyn Store) -> Result<(), Failure> {
        let root = ObjectRow {
            parent: -1,
            path: Text::from_static(b"/"),
            ..ObjectRow::default()
        };
        self.add_link(store, root, &Target::Hard(store.root()))?;
        while let Some(group) = self.queue.pop_front() {
            let mut links = match group.links {
                Some(links) => {
                    self.queued_links -= queue_cost(&links);
                    *links
                }
                None => list_again(store, group.id)?,
            };
            links.sort();
            for (name, target) in links.iter() {
                if self.indexing.progress.is_stopped() {
                    return Err(Error::Stopped.into());
                }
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
                self.add_link(store, row, target)?;
            }
        }
        Ok(())
    }

    /// Completes and adds the row of one link. The first hard link to an object describes it.
    fn add_link(
        &mut self,
        store: &dyn Store,
        mut row: ObjectRow,
        target: &Target,
    ) -> Result<(), Error> {
        row.object = self.next_object;
        self.next_object += 1;
        let text = |name: &[u8]| Some(escaped(name).into());
        let link_kind = match target {
            Target::Hard(id) => {
                row.address = Some(*id as i64);
                if !self.described.contains(id) {
                    self.describe(&mut row, *id, store.object(*id))?;
                    return self.rows.add_object(row);
                }
                kind::HARD_LINK
            }
            Target::Soft(path) => {
                row.target_path = text(path);
                kind::SOFT_LINK
            }
            Target::External(link) => {
                (row.target_file, row.target_path) = (text(&link.0), text(&link.1));
                self.file.has_external_links = true;
                kind::EXTERNAL_LINK
            }
            _ => kind::OTHER_LINK,
        };
        self.file.has_links = true;
        row.kind = Text::from_static(link_kind);
        self.rows.add_object(row)
    }

    fn describe(
        &mut self,
        row: &mut ObjectRow,
        id: ObjectId,
        opened: Result<Box<dyn Object + '_>, Fault>,
    ) -> Result<(), Error> {
        let mut faults = Vec::new();
        match opened {
            Ok(object) => {
                row.kind = Text::from_static(object.kind().name().as_bytes());
                row.has_many_links = object.has_many_links();
                // A link count can be wrong, and for a group that would make a cycle endless.
                if row.has_many_links || object.kind() == Kind::Group {
                    self.described.insert(id);
                }
                if let Err(fault) = self.add_attributes(row.object, &*object) {
                    faults.push((part::ATTRIBUTES, fault));
                }
                match object.kind() {
                    Kind::Group => faults.extend(
                        self.enqueue(row, id, &*object)
                            .err()
                            .map(|fault| (part::LINKS, fault)),
                    ),
                    Kind::Dataset => faults.extend(self.describe_dataset(row, id, &*object)),
                    Kind::Datatype => {}
                }
            }
            Err(fault) => {
                row.kind = Text::from_static(kind::UNREADABLE);
                faults.push((part::OBJECT, fault));
            }
        }
        if !faults.is_empty() {
            faults.iter().for_each(|(_, fault)| self.note_fault(fault));
            let kept: Faults = faults
                .iter()
                .map(|(part, fault)| ((*part).to_owned(), fault.into()))
                .collect();
            row.faults = json::to_text(&kept).ok();
        }
        // A group can have statistics too, if the logical view shows it as a dataset.
        row.statistics = self.statistics.get(id).at(&self.indexing.writer.folder.0)?;
        Ok(())
    }

    fn add_attributes(&mut self, owner: i64, object: &dyn Object) -> Result<(), Fault> {
        let mut outcome = Ok(());
        // Only names outside ASCII have two spellings, so only those can repeat.
        let mut may_repeat = Vec::new();
        let listed = object.attributes(&mut |name, decoded| {
            if let Err(fault) = &decoded {
                self.note_fault(fault);
            }
            match AttributeRow::new(Some(owner), name, decoded) {
                Ok(row) if name.is_ascii() => self.rows.add_attribute(row),
                Ok(row) => may_repeat.push(row),
                Err(fault) => outcome = Err(fault),
            }
        });
        may_repeat.sort_by(|left, right| left.name.cmp(&right.name));
        for namesakes in may_repeat.chunk_by_mut(|left, right| left.name == right.name) {
            mark_shadowed(namesakes, object);
        }
        may_repeat
            .into_iter()
            .for_each(|row| self.rows.add_attribute(row));
        listed.and(outcome)
    }

    /// Lists a group, so that its row can say whether that fails, and queues it for the rows of its links.
    fn enqueue(&mut self, row: &ObjectRow, id: ObjectId, group: &dyn Object) -> Result<(), Fault> {
        let mut links = Links::default();
        let listed = group.links(&mut links);
        if links.iter().next().is_some() {
            let fits = self.queued_links < MOST_QUEUED_LINKS;
            self.queued_links += if fits { queue_cost(&links) } else { 0 };
            self.queue.push_back(QueuedGroup {
                object: row.object,
                id,
                path: row.path.clone(),
                links: fits.then(|| links.into()),
            });
        }
        listed
    }

    /// Returns the faults of the dataset's properties.
    fn describe_dataset(
        &mut self,
        row: &mut ObjectRow,
        id: ObjectId,
        dataset: &dyn Object,
    ) -> Vec<(&'static str, Fault)> {
        self.file.is_checkable &= !dataset.depends_on_other_files();
        let is_asked_for = self.to_keep.contains(&id);
        let limits = if is_asked_for {
            Limits::KEEP_VALUES
        } else {
            Limits::ANY_DATASET
        };
        let cells = DatasetCells::read(dataset, limits);
        (row.properties, row.data, row.warnings) = (cells.properties, cells.data, cells.warnings);
        if let Some(data) = cells.values {
            self.rows.add_values(ValuesRow {
                file_id: 0,
                object: row.object,
                data,
            });
        }
        if let Some(fault) = cells.values_fault {
            self.retry_if_transient(&fault);
            if is_asked_for {
                self.warn_about_values(Some(&text::decode(&unescaped(&row.path))), fault);
            }
        }
        cells.faults
    }
}

/// What a group's links count towards [`MOST_QUEUED_LINKS`]. Even a few take the memory of sixteen.
fn queue_cost(links: &Links) -> usize {
    links.iter().count().max(16)
}

/// Lists a group for the second time. Damage is in the group's row already, and gives the same links again.
fn list_again(store: &dyn Store, group: ObjectId) -> Result<Links, Fault> {
    let mut links = Links::default();
    match store.object(group)?.links(&mut links) {
        Err(fault) if is_transient(&fault) => Err(fault),
        _ => Ok(links),
    }
}

/// Of an object's attributes with one name, marks all but the one that the file's reader finds by that name.
fn mark_shadowed(namesakes: &mut [AttributeRow], object: &dyn Object) {
    let [first, _, ..] = namesakes else { return };
    let name = String::from_utf8_lossy(&first.name);
    let found = object.attribute(&name).ok().flatten();
    let found = found.and_then(|decoded| AttributeRow::new(None, &name, decoded).ok());
    let cells = |row: &AttributeRow| (row.text.clone(), row.value.clone(), row.fault.clone());
    let chosen =
        found.and_then(|found| namesakes.iter().position(|row| cells(row) == cells(&found)));
    for (place, row) in namesakes.iter_mut().enumerate() {
        row.is_shadowed = chosen.map(|chosen| chosen != place);
    }
}

/// `None` after an error: a search has to meet that error too, so it has to read the dataset itself.
fn statistics_cell(dataset: DatasetStatistics) -> Option<Text> {
    if dataset
        .faults
        .iter()
        .any(|fault| fault.kind() != FaultKind::Warning)
    {
        return None;
    }
    let named = |(statistic, value)| (key_of(statistic).to_owned(), Lossless(value));
    let kept = KeptStatistics {
        path: dataset.path,
        values: dataset.values.into_iter().map(named).collect(),
        warnings: dataset.faults.iter().map(KeptFault::from).collect(),
    };
    json::to_text(&kept).ok()
}
