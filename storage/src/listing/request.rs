//! What a listing is asked for.

use super::globs::Globs;
use crate::storage::Storage;

#[derive(Clone, Default)]
pub(super) struct Request {
    pub(super) storage: Storage,
    pub(super) globs: Globs,
    pub(super) wants_stamps: bool,
}
