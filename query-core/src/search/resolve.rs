//! Finding the object that a path or a link leads to.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::group::Identity;
use super::session::lock;
use super::{Group, Location, Session};
use crate::backend::{Kind, Links, ObjectId, Store, Target};
use crate::{Fault, FaultKind, Subject, text};

/// The most soft and external links that one link may lead through. libhdf5 allows 16.
const MAX_LINK_CHAIN: u32 = 256;

type Resolved = (Arc<dyn Store>, ObjectId);

/// The groups that paths have led through, so that many links into one wide group list it once.
#[derive(Default)]
pub(super) struct Listings {
    groups: FxHashMap<Identity, Arc<Links>>,
    links: usize,
    widest: usize,
}

/// The files that external links led to last, by the linking file and the name in the link.
pub(super) type LinkedFiles = Vec<(u128, Vec<u8>, Arc<dyn Store>)>;

impl Session<'_> {
    /// Opens the source and calls `look` with its start object; `None` if there is nothing to search.
    pub(super) fn with_start<T>(&self, look: impl FnOnce(&Subject<'_>) -> T) -> Option<T> {
        let source = &self.scope.source;
        let store = self.run.backend.open(source).map_err(|fault| self.report(None, fault)).ok()??;
        if let Some(notice) = store.notice() {
            self.report(None, notice);
        }
        let start = self.walk_to(&store, &source.start).or_else(|fault| match &source.other_start {
            Some(other) => self.walk_to(&store, other),
            None => Err(fault),
        });
        let seen = start.and_then(|start| start.with_subject(self, &start.path(), look));
        let named = if source.start.is_empty() { "/" } else { &source.start };
        seen.map_err(|fault| self.report(Some(named), fault)).ok()
    }

    /// The chain down to `path`, whose last entry may be any kind of object.
    fn walk_to(&self, store: &Arc<dyn Store>, path: &str) -> Result<Arc<Group>, Fault> {
        let mut group = Group::new(self, None, Location { store, id: store.root() }, "");
        for name in parts(path.as_bytes()) {
            let (store, id) = self.step(group.location(), name, &mut 0)?;
            group = Group::new(self, Some(group), Location { store: &store, id }, &text::decode(name));
        }
        Ok(group)
    }

    /// Calls `look` with the object behind one link of `group`, whose path is `path`.
    ///
    /// `None` if the link is not followed, or leads nowhere, which is reported.
    pub(super) fn with_child<T>(
        &self,
        group: &Arc<Group>,
        target: &Target,
        path: &str,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Option<T> {
        let followed;
        let location = match target {
            Target::Hard(id) => Location { id: *id, ..group.location() },
            _ if !self.settings.follow_links => return None,
            _ => {
                let outcome = self.follow(group.location(), target, &mut 0);
                followed =
                    outcome.map_err(|fault| self.report(Some(path), broken_link(target, fault))).ok()?;
                Location { store: &followed.0, id: followed.1 }
            }
        };
        let object =
            location.store.object(location.id).map_err(|fault| self.report(Some(path), fault)).ok()?;
        if self.settings.follow_links && object.kind() == Kind::Group && group.is_within(location) {
            return None;
        }
        Some(look(&Subject::new(self, location, &*object, Some(group), path)))
    }

    fn follow(&self, from: Location<'_>, target: &Target, hops: &mut u32) -> Result<Resolved, Fault> {
        let (mut at, path) = match target {
            Target::Hard(id) => return Ok((Arc::clone(from.store), *id)),
            Target::Soft(path) if path.starts_with(b"/") => {
                ((Arc::clone(from.store), from.store.root()), &path[..])
            }
            Target::Soft(path) => ((Arc::clone(from.store), from.id), &path[..]),
            Target::External(to) => {
                let store = self.linked_file(from.store, &to.0)?;
                let root = store.root();
                ((store, root), &to.1[..])
            }
            Target::Unknown => return Err(Fault::new(FaultKind::NotFound, "only its writer can follow it")),
        };
        *hops += 1;
        if *hops > MAX_LINK_CHAIN {
            let message = format!("a cycle, or a chain longer than the limit of {MAX_LINK_CHAIN} links");
            return Err(Fault::new(FaultKind::NotFound, message));
        }
        for name in parts(path) {
            at = self.step(Location { store: &at.0, id: at.1 }, name, hops)?;
        }
        Ok(at)
    }

    fn step(&self, group: Location<'_>, name: &[u8], hops: &mut u32) -> Result<Resolved, Fault> {
        let (links, complete) = self.listing(group)?;
        match links.find(name) {
            Some(target) => self.follow(group, target, hops),
            None => complete.and(Err(Fault::new(
                FaultKind::NotFound,
                format!("no object named {:?}", text::decode(name)),
            ))),
        }
    }

    /// The links that could be read, and whether that is all of them.
    fn listing(&self, group: Location<'_>) -> Result<(Arc<Links>, Result<(), Fault>), Fault> {
        const SPARE_LINKS: usize = 1 << 18;
        if let Some(links) = lock(&self.scope.listings).groups.get(&group.identity()) {
            return Ok((Arc::clone(links), Ok(())));
        }
        let (object, mut links) = (group.store.object(group.id)?, Links::default());
        let complete = if object.kind() == Kind::Group { object.links(&mut links) } else { Ok(()) };
        links.sort();
        let links = Arc::new(links);
        if complete.is_ok() {
            let mut listings = lock(&self.scope.listings);
            if listings.links > SPARE_LINKS + 2 * listings.widest {
                *listings = Listings::default();
            }
            listings.links += links.len() + 1;
            listings.widest = listings.widest.max(links.len());
            listings.groups.insert(group.identity(), Arc::clone(&links));
        }
        Ok((links, complete))
    }

    fn linked_file(&self, from: &Arc<dyn Store>, name: &[u8]) -> Result<Arc<dyn Store>, Fault> {
        const KEPT_OPEN: usize = 4;
        let mut files = self.linked_files.borrow_mut();
        if let Some((.., store)) =
            files.iter().find(|(file, link, _)| *file == from.identity() && link == name)
        {
            return Ok(Arc::clone(store));
        }
        let store = from.open_linked(name)?;
        files.truncate(KEPT_OPEN - 1);
        files.insert(0, (from.identity(), name.to_owned(), Arc::clone(&store)));
        Ok(store)
    }
}

/// A link to nothing is a warning. A link to something unreadable hides objects, so it is an error.
fn broken_link(target: &Target, fault: Fault) -> Fault {
    let fault = fault.within(format_args!("broken link to {target}"));
    if fault.kind() == FaultKind::NotFound { fault.into_warning() } else { fault }
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}
