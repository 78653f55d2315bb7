//! Opening the object that a path or a link leads to.

use std::sync::Arc;

use super::object::Subject;
use crate::backend::{Kind, Target};
use crate::session::{Group, Location, Session};
use crate::{Fault, FaultKind};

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
        let seen = start.and_then(|start| {
            self.scope.start_length.get_or_init(|| start.path_length);
            self.with_group(&start, &start.path(), look)
        });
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
