//! Finding the object that a path or a link leads to.

use std::sync::Arc;

use super::object::Subject;
use crate::backend::{Kind, Links, ObjectId, Store, Target};
use crate::session::{Group, Listing, Location, Session, lock};
use crate::{Fault, FaultKind, text};

/// The most soft and external links that one link may lead through. libhdf5 allows 16.
const MAX_LINK_CHAIN: u32 = 256;

/// The object at the end of a link. It keeps its file open.
struct Resolved {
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

    fn location(&self) -> Location<'_> {
        Location {
            store: &self.store,
            id: self.id,
        }
    }
}

impl Session<'_> {
    /// Opens the source and calls `look` with its start object; `None` if there is nothing to search.
    pub(crate) fn with_start<T>(&self, look: impl FnOnce(&Subject<'_>) -> T) -> Option<T> {
        let source = &self.scope.source;
        let store = self
            .run
            .backend
            .open(source)
            .map_err(|fault| self.report(None, fault))
            .ok()??;
        if let Some(notice) = store.notice() {
            self.report(None, notice);
        }
        let root = Group::new(
            None,
            Location {
                store: &store,
                id: store.root(),
            },
            "",
            self.run.relatives,
        );
        let start =
            self.walk_down(&root, &source.start)
                .or_else(|fault| match &source.other_start {
                    Some(other) => self.walk_down(&root, other),
                    None => Err(fault),
                });
        let seen = start.and_then(|start| self.with_group(&start, &start.path(), look));
        let named = if source.start.is_empty() {
            "/"
        } else {
            &source.start
        };
        seen.map_err(|fault| self.report(Some(named), fault)).ok()
    }

    /// Calls `look` with a group itself. `below` is the path of anything at or below it.
    pub(crate) fn with_group<T>(
        &self,
        group: &Arc<Group>,
        below: &str,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<T, Fault> {
        let location = group.location();
        let object = location.store.object(location.id)?;
        let subject = Subject::new(
            self,
            location,
            &*object,
            group.parent.as_ref(),
            &below[..group.path_length],
        );
        subject.as_group.get_or_init(|| Arc::clone(group));
        Ok(look(&subject))
    }

    /// Calls `look` with the object behind one link of `group`, whose path is `path`.
    ///
    /// `None` if the link is not followed, or leads nowhere, which is reported.
    pub(crate) fn with_child<T>(
        &self,
        group: &Arc<Group>,
        target: &Target,
        path: &str,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Option<T> {
        let followed;
        let location = match target {
            Target::Hard(id) => Location {
                id: *id,
                ..group.location()
            },
            _ if !self.settings.follow_links => return None,
            _ => {
                let outcome = self.follow(group.location(), target, &mut 0);
                followed = outcome
                    .map_err(|fault| self.report(Some(path), broken_link(target, fault)))
                    .ok()?;
                followed.location()
            }
        };
        let object = location
            .store
            .object(location.id)
            .map_err(|fault| self.report(Some(path), fault))
            .ok()?;
        let leads_back =
            self.settings.follow_links && object.kind() == Kind::Group && group.is_within(location);
        if leads_back {
            return None;
        }
        Some(look(&Subject::new(
            self,
            location,
            &*object,
            Some(group),
            path,
        )))
    }

    /// The chain from `group` down to `path`, whose last entry may be any kind of object.
    fn walk_down(&self, group: &Arc<Group>, path: &str) -> Result<Arc<Group>, Fault> {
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
    fn follow(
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
    fn step(&self, group: Location<'_>, name: &[u8], hops: &mut u32) -> Result<Resolved, Fault> {
        let Listing { links, damage } = self.listing(group)?;
        let absent = || {
            Fault::new(
                FaultKind::NotFound,
                format!("no object named {:?}", text::decode(name)),
            )
        };
        let target = links
            .find(name)
            .ok_or_else(|| damage.unwrap_or_else(absent))?;
        self.follow(group, target, hops)
    }

    fn listing(&self, group: Location<'_>) -> Result<Listing, Fault> {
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

impl Subject<'_> {
    /// Calls `look` with the object at a path, through links of any kind; `None` if there is no such object.
    ///
    /// The path starts at this object, or with `/` at the root. `..` is the group that an object was reached from.
    pub fn with_object_at<T>(&self, path: &str, look: impl FnOnce(&Subject<'_>) -> T) -> Option<T> {
        let session = self.session;
        let mut reached = Arc::clone(if path.starts_with('/') {
            self.group().lineage().last()?
        } else {
            self.group()
        });
        for name in path.split('/') {
            reached = match name {
                ".." => reached.parent.clone()?,
                _ => match session.walk_down(&reached, name) {
                    Err(absent) if absent.kind() == FaultKind::NotFound => return None,
                    outcome => self.or_report(outcome)?,
                },
            };
        }
        self.or_report(session.with_group(&reached, &reached.path(), look))
    }
}

/// A link to nothing is a warning. A link to something unreadable hides objects, so it is an error.
fn broken_link(target: &Target, fault: Fault) -> Fault {
    let fault = fault.within(format_args!("broken link to {target}"));
    if fault.kind() == FaultKind::NotFound {
        fault.into_warning()
    } else {
        fault
    }
}

fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
        .filter(|part| !matches!(*part, b"" | b"."))
}
