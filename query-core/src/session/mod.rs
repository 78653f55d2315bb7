//! The state and the caches of a running search.

mod follow;
mod group;
mod listings;
mod measured;
mod permits;
mod state;

pub(crate) use group::{CachedResult, Group, Identity, Location};
pub(crate) use listings::Listings;
pub(crate) use state::{MAX_PATHS, Memo, MemoKey, Run, Scope, Session, too_many_paths};
