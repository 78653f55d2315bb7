//! What a running search knows and remembers, apart from its filter.

mod follow;
mod group;
mod listings;
mod measured;
mod permits;
mod state;

pub(crate) use group::{Group, Identity, Location, Remembered};
pub(crate) use listings::Listings;
pub(crate) use state::{Answers, MAX_PATHS, Question, Run, Scope, Session, too_many_paths};
