//! The groups that paths have led through, so that many links into one wide group list it once.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::group::Identity;
use crate::Fault;
use crate::backend::Links;

/// How many links are kept besides those of the two widest groups.
const SPARE_LINKS: usize = 1 << 18;

/// The sorted links of a group, as far as they could be read.
pub(crate) struct Listing {
    pub(crate) links: Arc<Links>,
    /// Why some links may be missing.
    pub(crate) damage: Option<Fault>,
}

#[derive(Default)]
pub(crate) struct Listings {
    groups: FxHashMap<Identity, Arc<Links>>,
    total_links: usize,
    widest_group: usize,
}

impl Listings {
    pub(crate) fn get(&self, group: Identity) -> Option<Listing> {
        Some(Listing {
            links: Arc::clone(self.groups.get(&group)?),
            damage: None,
        })
    }

    pub(crate) fn retain_file(&mut self, file: u128) {
        self.groups.retain(|&(holder, _), _| holder == file);
    }

    /// Keeps a group's complete links. When too many are kept, all are forgotten.
    pub(crate) fn insert(&mut self, group: Identity, links: Arc<Links>) {
        if self.total_links > SPARE_LINKS + 2 * self.widest_group {
            *self = Self::default();
        }
        self.total_links += links.len() + 1;
        self.widest_group = self.widest_group.max(links.len());
        self.groups.insert(group, links);
    }
}
