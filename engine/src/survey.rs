//! Searching one file for what an index keeps of its view: logical attributes, and statistics.

use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_conventions::{Container, View};
use h5q_core::backend::{Backend, Kind, Source, Store};
use h5q_core::{Event, Fault, Plan, Problem, Property, Search, Subject};
use h5q_index::{Content, Contents, Survey};
use h5q_storage::Format;

pub(crate) fn container_of(format: Format) -> Container {
    if format == Format::NetCdf3 {
        Container::NetCdf3
    } else {
        Container::Hdf5
    }
}

/// One file that is open already.
struct OpenFile(Option<Arc<dyn Store>>);

impl Backend for OpenFile {
    fn open(&self, _: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        Ok(self.0.clone())
    }
}

pub(crate) fn survey(source: &Source, content: &Content, contents: &Contents) -> Survey {
    let mut view = View::default();
    view.logical = contents.logical;
    let file = OpenFile(
        content
            .store
            .clone()
            .map(|stored| view.wrap(stored, container_of(content.format))),
    );
    let mut survey = Survey::default();
    if contents.logical {
        let (attributes, problems) =
            file.collect(source, &Plan::everything(), |object| object.attributes());
        survey.logical_attributes = attributes.concat();
        survey.is_logical_view_troubled = !problems.is_empty();
    }
    if contents.statistics {
        let statistics = |dataset: &Subject<'_>| {
            let all = Property::all().filter(|property| property.is_statistic());
            let present = all.filter_map(|statistic| {
                Some((statistic, dataset.property(statistic)?.into_owned()))
            });
            (dataset.id(), dataset.name().to_owned(), present.collect())
        };
        let (mut datasets, problems) =
            file.collect(source, &Plan::everything().only(Kind::Dataset), statistics);
        // A search has to meet the same errors, so it has to read those datasets itself.
        let errors = || problems.iter().filter(|problem| !problem.is_warning());
        datasets.retain(|(_, path, _)| {
            errors().all(|error| error.object.as_ref().is_some_and(|object| object != path))
        });
        survey.statistics = datasets;
    }
    survey
}

impl OpenFile {
    fn collect<T: Send>(
        &self,
        source: &Source,
        plan: &Plan,
        extract: impl Fn(&Subject<'_>) -> T + Sync,
    ) -> (Vec<T>, Vec<Problem>) {
        let mut search = Search::default();
        search.threads = 1;
        let mut found = Vec::new();
        let mut problems = Vec::new();
        search.run(
            plan,
            self,
            std::iter::once(Ok(source.clone())),
            extract,
            |event| {
                match event {
                    Event::Match(item) => found.push(item),
                    Event::Problem(problem) => problems.push(problem),
                    _ => {}
                }
                ControlFlow::Continue(())
            },
        );
        (found, problems)
    }
}
