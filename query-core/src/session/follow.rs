//! Following links and paths, without opening the object at their end.

use std::sync::Arc;

use super::group::{Group, Location};
use super::listings::Listing;
use super::state::Session;
use crate::backend::{Kind, Links, ObjectId, Store, Target};
use crate::parallel::lock;
use crate::{Fault, FaultKind, text};

/// The most soft and external links that one link may lead through. libhdf5 allows 16.
const MAX_LINK_CHAIN: u32 = 256;

/// The object at the end of a link. It keeps its file open.
pub(crate) struct Resolved {
    store: Arc<dyn Store>,
    id: ObjectId,
}

impl Resolved {
    fn new(store: &Arc<dyn Store>, id: ObjectId) -> Self {
        Self {
            store: Arc::clone(store),
            id,
        }
    }

    fn root_of(store: &Arc<dyn Store>) -> Self {
        Self::new(store, store.root())
    }

    pub(crate) fn location(&self) -> Location<'_> {
        Location {
            store: &self.store,
            id: self.id,
        }
    }
}

impl Session<'_> {
    /// The chain from `group` down to `path`, whose last entry may be any kind of object.
    pub(crate) fn walk_down(&self, group: &Arc<Group>, path: &str) -> Result<Arc<Group>, Fault> {
        let mut group = Arc::clone(group);
        for name in parts(path.as_bytes()) {
            let child = self.step(group.location(), name, &mut 0)?;
            group = Group::new(
                Some(group),
                child.location(),
                &text::decode(name),
                self.run.relatives,
            );
        }
        Ok(group)
    }

    /// Follows a link of the group at `holder`. `hops` counts the soft and external links on the way.
    pub(crate) fn follow(
        &self,
        holder: Location<'_>,
        target: &Target,
        hops: &mut u32,
    ) -> Result<Resolved, Fault> {
        let (mut reached, path) = match target {
            Target::Hard(id) => return Ok(Resolved::new(holder.store, *id)),
            Target::Soft(path) if path.starts_with(b"/") => {
                (Resolved::root_of(holder.store), &path[..])
            }
            Target::Soft(path) => (Resolved::new(holder.store, holder.id), &path[..]),
            Target::External(link) => {
                let (file, path) = &**link;
                (
                    Resolved::root_of(&self.linked_file(&**holder.store, file)?),
                    &path[..],
                )
            }
            Target::Unknown => {
                return Err(Fault::new(
                    FaultKind::NotFound,
                    "only its writer can follow it",
                ));
            }
        };
        *hops += 1;
        if *hops > MAX_LINK_CHAIN {
            let message =
                format!("a cycle, or a chain longer than the limit of {MAX_LINK_CHAIN} links");
            return Err(Fault::new(FaultKind::NotFound, message));
        }
        for name in parts(path) {
            reached = self.step(reached.location(), name, hops)?;
        }
        Ok(reached)
    }

    /// Follows the link of this name.
    pub(crate) fn step(
        &self,
        group: Location<'_>,
        name: &[u8],
        hops: &mut u32,
    ) -> Result<Resolved, Fault> {
        let Listing { links, damage } = self.listing(group)?;
        let absent = || {
            Fault::new(
                FaultKind::NotFound,
                format!("no object named {:?}", text::decode(name)),
            )
        };
        match (links.find(name), damage) {
            (Some(target), _) => self.follow(group, target, hops),
            (None, None) => Err(absent()),
            (None, Some(damage)) => {
                let found = group.store.object(group.id)?.find_link(name);
                self.follow(group, &found.unwrap_or(Err(damage))?, hops)
            }
        }
    }

    pub(crate) fn listing(&self, group: Location<'_>) -> Result<Listing, Fault> {
        if let Some(known) = lock(&self.scope.listings).get(group.identity()) {
            return Ok(known);
        }
        let object = group.store.object(group.id)?;
        let mut links = Links::default();
        let damage = if object.kind() == Kind::Group {
            object.links(&mut links).err()
        } else {
            None
        };
        links.sort();
        let links = Arc::new(links);
        if damage.is_none() {
            lock(&self.scope.listings).insert(group.identity(), Arc::clone(&links));
        }
        Ok(Listing { links, damage })
    }
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
        .filter(|part| !matches!(*part, b"" | b"."))
}
