//! The conventions that plugins and programs add, and asking them about a dataset.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::object::Subject;
use crate::backend::Kind;
use crate::decoding::LastDecoding;
use crate::{Decoding, Description, Fault};

/// A habit of storing numbers that h5q does not know by itself.
///
/// It applies in the logical view and to physical amounts, and is asked before the built-in conventions.
pub trait Convention: Send + Sync {
    /// Its name, its summary and its examples.
    fn describe(&self) -> Description;

    /// How to read a dataset, or `None` if it is not of this convention. Called from many threads.
    ///
    /// What it reads through `dataset` is not changed by any added convention.
    ///
    /// # Errors
    ///
    /// An error is reported, and the dataset's values are then unreadable.
    fn decoding(&self, dataset: &Subject<'_>) -> Result<Option<Decoding>, Fault>;
}

/// Added conventions by name, in the order in which they are asked. The first one with an answer decides.
#[derive(Clone, Default)]
pub struct Conventions(pub(crate) Vec<(String, Arc<dyn Convention>)>);

// Settings that hold conventions stay usable across `catch_unwind`, since a search changes none of them.
impl UnwindSafe for Conventions {}
impl RefUnwindSafe for Conventions {}

impl Conventions {
    /// Each one with its name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Arc<dyn Convention>)> {
        self.0
            .iter()
            .map(|(name, convention)| (name.as_str(), convention))
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn ask(&self, dataset: &Subject<'_>) -> Result<Option<(String, Decoding)>, Fault> {
        for (name, convention) in self.iter() {
            if let Some(decoding) = convention.decoding(dataset)? {
                let decoding = decoding
                    .checked()
                    .map_err(|fault| fault.within(format_args!("convention {name}")))?;
                return Ok(Some((name.to_owned(), decoding)));
            }
        }
        Ok(None)
    }
}

impl PartialEq for Conventions {
    /// Two lists are equal if they hold the very same conventions: one name can stand for other settings.
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.0.iter().zip(&other.0);
        self.0.len() == other.0.len() && pairs.all(|(own, other)| Arc::ptr_eq(&own.1, &other.1))
    }
}

impl fmt::Debug for Conventions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_list()
            .entries(self.iter().map(|(name, _)| name))
            .finish()
    }
}

impl Subject<'_> {
    /// What an added convention makes of this dataset in the search's view. A failure is reported, and gives `None`.
    pub fn decoding(&self) -> Option<Decoding> {
        self.or_report(self.applied_decoding())?
    }

    pub(super) fn applied_decoding(&self) -> Result<Option<Decoding>, Fault> {
        if !self.applies_conventions() {
            return Ok(None);
        }
        Ok(self.ask_conventions()?.map(|(_, decoding)| decoding))
    }

    /// The decoding with which to read the values. One that the view does not apply is only pointed out.
    pub(super) fn decoding_of_values(&self) -> Result<Option<Decoding>, Fault> {
        if self.added_conventions().is_none() || self.applies_conventions() {
            return self.applied_decoding();
        }
        let claim = self.quietly(|| self.ask_conventions()).ok().flatten();
        if let Some((name, _)) = claim.filter(|(_, decoding)| decoding.changes_values()) {
            self.report(Fault::warning_once(format_args!(
                "the convention {name} says how to read these numbers; \
                 --logical applies that, and --raw says that the stored ones are meant"
            )));
        }
        Ok(None)
    }

    fn applies_conventions(&self) -> bool {
        self.is_physical || self.interpreter().is_some_and(|view| view.is_logical())
    }

    fn added_conventions(&self) -> Option<&Conventions> {
        let conventions = self.interpreter()?.added_conventions()?;
        let may_be_asked = !conventions.is_empty()
            && !self.session.settings.raw
            && self.kind() == Kind::Dataset
            && !matches!(*self.session.last_decoding.borrow(), LastDecoding::Asking);
        may_be_asked.then_some(conventions)
    }

    /// Asks once for all keys that read this dataset.
    fn ask_conventions(&self) -> Result<Option<(String, Decoding)>, Fault> {
        let Some(conventions) = self.added_conventions() else {
            return Ok(None);
        };
        let last = &self.session.last_decoding;
        if let LastDecoding::Known(path, claim) = &*last.borrow()
            && path == self.name()
        {
            return Ok(claim.clone());
        }
        last.replace(LastDecoding::Asking);
        // A subject of its own keeps what the convention reads out of this one's cached statistics.
        let stored = Subject::new(
            self.session,
            self.location,
            self.object,
            self.parent,
            self.name(),
        );
        let (claim, has_read_all) = self.session.track_reads(|| conventions.ask(&stored));
        // A failure is not kept, since each condition has to see it in order to be unknown.
        last.replace(match &claim {
            Ok(claim) if has_read_all => LastDecoding::Known(self.name().to_owned(), claim.clone()),
            _ => LastDecoding::Unknown,
        });
        claim
    }
}
