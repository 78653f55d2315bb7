//! Indexing a file in a view. A search of that view finds what the stored objects do not show: statistics, logical attributes and chosen values.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_conventions::View;
use h5q_core::backend::{Backend, Kind, Links, ObjectId, Source, Store, Target};
use h5q_core::{
    Event, Fault, FaultKind, Plan, Problem, Property, Registry, Search, Subject, Value,
};
use h5q_index::{Content, Contents, DatasetStatistics, Reader};
use h5q_storage::Storage;

use crate::formats::{Formats, container_of};

/// The reader of an update.
#[derive(Clone)]
pub(crate) struct IndexingReader {
    pub(crate) formats: Arc<Formats>,
    /// The operators for the filter of `--keep-values`.
    pub(crate) operators: Registry,
}

impl Reader for IndexingReader {
    fn storage(&self) -> &Storage {
        self.formats.storage()
    }

    fn read(&self, source: &Source) -> Result<Content, Fault> {
        self.formats.read(source)
    }

    fn rules_version(&self) -> u32 {
        self.formats.rules_version()
    }

    fn statistics(
        &self,
        source: &Source,
        content: &Content,
        contents: &Contents,
        wanted: &[Property],
        visit: &mut dyn FnMut(DatasetStatistics),
    ) {
        let measure = |dataset: &Subject<'_>| {
            let mut measured = DatasetStatistics {
                id: dataset.id(),
                path: dataset.name().to_owned(),
                values: Vec::new(),
                faults: Vec::new(),
            };
            for &statistic in wanted {
                let (value, mut faults) = dataset.capturing(|| dataset.property(statistic));
                measured
                    .values
                    .extend(value.map(|value| (statistic, value.into_owned())));
                let has_failed = faults
                    .iter()
                    .any(|fault| fault.kind() != FaultKind::Warning);
                faults.retain(|fault| !measured.faults.contains(fault));
                measured.faults.extend(faults);
                // Each further statistic would read the values again, and fail again.
                if has_failed {
                    break;
                }
            }
            measured
        };
        let datasets = Plan::everything().only(Kind::Dataset);
        // The index meets the problems of the walk itself when it writes the objects' rows.
        OpenFile::new(content, contents).search(source, &datasets, measure, |found| {
            found.into_iter().for_each(&mut *visit);
        });
    }

    fn logical_attributes(
        &self,
        source: &Source,
        content: &Content,
        contents: &Contents,
        visit: &mut dyn FnMut(String, Value<'static>),
    ) -> bool {
        let mut is_sound = true;
        let file = OpenFile::new(content, contents);
        file.search(
            source,
            &Plan::everything(),
            |object| object.attributes(),
            |found| {
                is_sound &= found.is_ok();
                for (name, value) in found.unwrap_or_default() {
                    visit(name, value);
                }
            },
        );
        is_sound
    }

    fn compile(&self, filter: &str) -> Result<Plan, Fault> {
        let plan = Plan::compile(filter, &self.operators);
        let plan = plan.map_err(|error| Fault::new(FaultKind::Operator, error))?;
        Ok(plan.only(Kind::Dataset))
    }

    fn datasets_to_keep(
        &self,
        source: &Source,
        content: &Content,
        contents: &Contents,
        plan: &Plan,
        visit: &mut dyn FnMut(Result<ObjectId, Fault>),
    ) {
        let Some(stored) = &content.store else { return };
        OpenFile::new(content, contents).search(
            source,
            plan,
            with_cell_bounds,
            |found| match found {
                Ok(ids) => (ids.into_iter())
                    .flat_map(|id| with_stored_members(&**stored, id))
                    .for_each(|id| visit(Ok(id))),
                Err(problem) if problem.is_warning() => {}
                Err(problem) => visit(Err(problem.fault)),
            },
        );
    }
}

/// A coordinate and its CF cell bounds. Searches by place and time read those too, but no filter on units finds them.
fn with_cell_bounds(dataset: &Subject<'_>) -> Vec<ObjectId> {
    let bounds = ["bounds", "climatology"]
        .into_iter()
        .filter_map(|attribute| {
            let value = dataset.attribute(attribute)?;
            let name = value.unwrapped().as_text()?;
            let from = if name.starts_with('/') { "" } else { "../" };
            dataset.with_object_at(&format!("{from}{name}"), |bounds| bounds.id())
        });
    bounds.chain([dataset.id()]).collect()
}

/// The logical view shows some groups as datasets, whose values are then stored in the group's members.
fn with_stored_members(stored: &dyn Store, id: ObjectId) -> Vec<ObjectId> {
    let mut links = Links::default();
    if let Some(group) = stored
        .object(id)
        .ok()
        .filter(|object| object.kind() == Kind::Group)
    {
        _ = group.links(&mut links);
    }
    let members = links.iter().filter_map(|(_, target)| match target {
        Target::Hard(member) => Some(*member),
        _ => None,
    });
    members.chain([id]).collect()
}

/// A backend for one file that is open already, in the index's view.
struct OpenFile(Option<Arc<dyn Store>>);

impl Backend for OpenFile {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(self.0.clone())
    }
}

impl OpenFile {
    fn new(content: &Content, contents: &Contents) -> Self {
        let mut view = View::default();
        view.logical = contents.logical;
        let in_view = |stored| view.wrap(stored, container_of(content.format));
        Self(content.store.clone().map(in_view))
    }

    /// Streams to `take` what `extract` makes of each match, and each problem.
    fn search<T: Send>(
        &self,
        source: &Source,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
        mut take: impl FnMut(Result<T, Problem>),
    ) {
        let mut search = Search::default();
        search.threads = 1;
        let sources = std::iter::once(Ok(source.clone()));
        search.run(plan, self, sources, extract, |event| {
            match event {
                Event::Match(found) => take(Ok(found)),
                Event::Problem(problem) => take(Err(problem)),
                _ => {}
            }
            ControlFlow::Continue(())
        });
    }
}
