//! A search in which an index stands in for the files that it holds.

use std::path::Path;
use std::sync::Arc;

use h5q_backend::Reader;
use h5q_conventions::RULES_VERSION;
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Fault, Holdings, Plan, Problem, Search};
use h5q_index::{Consultation, Error, Index, Request, Usage};
use h5q_storage::Globs;

use crate::formats::Formats;
use crate::settings::Settings;

pub(crate) type Sources<'a> = Box<dyn Iterator<Item = Result<Source, Problem>> + 'a>;

/// An open index, and how a searcher uses it.
pub(crate) struct Indexed {
    pub(crate) index: Index,
    pub(crate) usage: Usage,
    is_snapshot: bool,
    is_logical: bool,
    uses_kept_statistics: bool,
    /// The index has what the usual reader gives, and another can give other errors.
    pub(crate) is_bypassed: bool,
}

/// The one switch for kept statistics. They were taken with the built-in conventions and the default settings, so
/// anything else that changes a dataset's values has to turn them off here.
fn can_use_kept_statistics(settings: &Settings) -> bool {
    !settings.raw && !settings.ignore_limits && settings.missing.is_empty()
}

impl Indexed {
    pub(crate) fn open(
        folder: &Path,
        is_snapshot: bool,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let is_bypassed = settings.reader != Reader::Auto;
        if is_bypassed && is_snapshot {
            return Err(Error::Refused(
                "a snapshot reads no file, so it takes no choice of reader".to_owned(),
            ));
        }
        Ok(Self {
            index: Index::open(folder)?,
            usage: Usage::default(),
            is_snapshot,
            is_logical: settings.view().logical,
            uses_kept_statistics: can_use_kept_statistics(settings),
            is_bypassed,
        })
    }

    /// The backend and the sources for one search.
    pub(crate) fn consult<'a>(
        &'a self,
        formats: &'a Arc<Formats>,
        search: &Search,
        plan: &Plan,
        sources: &[Source],
        globs: &Globs,
    ) -> Result<(impl Backend + use<'a>, Sources<'a>), Fault> {
        let screen = |holdings: &mut dyn Holdings| Search::screen(plan, holdings);
        let request = Request {
            sources,
            globs,
            is_snapshot: self.is_snapshot,
            is_logical: self.is_logical,
            has_usual_values: self.uses_kept_statistics,
            minds_links: search.follow_links || plan.asks_about_relatives(),
            screen: (!search.reports_unmatched).then_some(&screen),
            threads: search.thread_count(),
        };
        let (consultation, sources) = self.index.consult(&request, formats.clone(), &self.usage)?;
        Ok((
            IndexedFormats {
                formats,
                consultation,
            },
            sources,
        ))
    }

    /// What the index does for a plan, and what is left to the files.
    pub(crate) fn explain(&self, plan: &Plan) -> String {
        if self.is_bypassed {
            return "index: not used, since a reader was chosen\n".to_owned();
        }
        let info = self.index.info();
        let has_current_rules = !info.has_outdated_statistics(RULES_VERSION);
        let contents = info.contents;
        let ruling_out = match &Search::pruning_attributes(plan, !self.is_logical)[..] {
            [] => "no file, so each is walked".to_owned(),
            _ if !contents.has_attributes_for(self.is_logical) => {
                "no file, since it is not made for --logical".to_owned()
            }
            names => format!("files by the values of {}", names.join(", ")),
        };
        let has_statistics = self.uses_kept_statistics
            && contents.has_statistics_for(self.is_logical)
            && (has_current_rules || self.is_snapshot);
        let statistics = if has_statistics {
            ", and statistics"
        } else {
            ""
        };
        let kept_values = (contents.keep_values.as_ref())
            .map(|filter| format!(", and the values of datasets that match {filter}"))
            .unwrap_or_default();
        let large_values = if plan.reads_data() {
            "large datasets' values, and "
        } else {
            ""
        };
        let rest = if self.is_snapshot {
            format!(
                "cannot answer, and reports an error for: {large_values}what external links lead to"
            )
        } else {
            format!(
                "leaves to the files: {large_values}files that are new, changed or depend on others"
            )
        };
        format!(
            "index:\n  rules out: {ruling_out}\n  answers: links, properties, attributes, small datasets{statistics}{kept_values}\n  {rest}\n"
        )
    }
}

struct IndexedFormats<'a> {
    formats: &'a Formats,
    consultation: Consultation<'a>,
}

impl Backend for IndexedFormats<'_> {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        match self.consultation.content(source)? {
            Some(content) => self.formats.show(source, content),
            None => self.formats.open(source),
        }
    }

    fn is_waiting(&self) -> bool {
        self.formats.is_waiting()
    }
}
