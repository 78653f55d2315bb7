//! Searching with an index: a backend that answers from its rows, and falls back to the files.

use std::path::Path;
use std::sync::Arc;

use h5q_backend::Reader;
use h5q_conventions::RULES_VERSION;
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Fault, Holdings, Plan, Problem, Search};
use h5q_index::{Consultation, Error, Index, Request, Usage};
use h5q_storage::Globs;
use log::debug;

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
    rules_version: u32,
    /// Whether the user has chosen a reader. The index holds what the default one gives, errors included, so it is then not used.
    pub(crate) is_bypassed: bool,
}

/// The one switch for kept statistics. They were taken with the built-in conventions and the default settings, so
/// anything else that changes a dataset's values has to turn them off here. An added convention changes
/// only some datasets, so the core passes over the kept statistics of just those.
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
        let uses_kept_statistics = can_use_kept_statistics(settings);
        debug!(
            "index {}: used: {}; its statistics allowed: {uses_kept_statistics}",
            folder.display(),
            !is_bypassed
        );
        Ok(Self {
            index: Index::open(folder)?,
            usage: Usage::default(),
            is_snapshot,
            is_logical: settings.view().logical,
            uses_kept_statistics,
            rules_version: settings.formats.rules_version(RULES_VERSION),
            is_bypassed,
        })
    }

    /// Prunes the files for a plan, and returns the backend and the files to walk.
    pub(crate) fn start_lookup<'a>(
        &'a self,
        formats: &'a Arc<Formats>,
        search: &Search,
        plan: &Plan,
        sources: &[Source],
        globs: &Globs,
    ) -> Result<(impl Backend + use<'a>, Sources<'a>), Fault> {
        let prune = |attributes: &mut dyn Holdings| Search::screen(plan, attributes);
        let request = Request {
            sources,
            globs,
            is_snapshot: self.is_snapshot,
            is_logical: self.is_logical,
            has_usual_values: self.uses_kept_statistics,
            minds_links: search.follow_links || plan.asks_about_relatives(),
            // `--files-without-match`, `check` and `diff` have to report the very files that pruning would leave out.
            screen: (!search.reports_unmatched && !search.reports_ends).then_some(&prune),
            threads: search.thread_count(),
        };
        let (lookup, sources) = self.index.consult(&request, formats.clone(), &self.usage)?;
        Ok((IndexBackend { formats, lookup }, sources))
    }

    /// What the index does for a plan, and what is left to the files.
    pub(crate) fn explain(&self, plan: &Plan) -> String {
        if self.is_bypassed {
            return "index: not used, since a reader was chosen\n".to_owned();
        }
        let info = self.index.info();
        let has_current_rules = !info.has_outdated_statistics(self.rules_version);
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

/// Opens a file from the index if the lookup has it, and else from the storage.
struct IndexBackend<'a> {
    formats: &'a Formats,
    lookup: Consultation<'a>,
}

impl Backend for IndexBackend<'_> {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        match self.lookup.content(source)? {
            Some(content) => self.formats.show(source, content),
            None => self.formats.open(source),
        }
    }

    fn is_waiting(&self) -> bool {
        self.formats.is_waiting()
    }
}
