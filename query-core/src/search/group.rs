//! The chain of groups from the root to an object.

use std::sync::{Arc, OnceLock};

use super::Session;
use crate::backend::{ObjectId, Store};
use crate::{Fault, Subject};

/// Tells an object from all others, across files.
pub(super) type Identity = (u128, ObjectId);

/// An object in an open file.
#[derive(Clone, Copy)]
pub(crate) struct Location<'a> {
    pub(crate) store: &'a Arc<dyn Store>,
    pub(crate) id: ObjectId,
}

impl Location<'_> {
    pub(super) fn identity(self) -> Identity {
        (self.store.identity(), self.id)
    }
}

/// A group as reached by one path.
pub(crate) struct Group {
    pub(super) parent: Option<Arc<Group>>,
    store: Arc<dyn Store>,
    id: ObjectId,
    name: Box<str>,
    pub(crate) depth: usize,
    pub(crate) path_length: usize,
    /// For each `$parent` or `$ancestor` of the plan, its answer for the objects in this group.
    pub(super) answers: Box<[OnceLock<bool>]>,
}

impl Group {
    pub(super) fn new(
        session: &Session<'_>,
        parent: Option<Arc<Self>>,
        at: Location<'_>,
        name: &str,
    ) -> Arc<Self> {
        let (depth, path_length) = match &parent {
            None => (0, 1),
            Some(root) if root.depth == 0 => (1, 1 + name.len()),
            Some(parent) => (parent.depth + 1, parent.path_length + 1 + name.len()),
        };
        let answers = (0..session.run.plan.relatives()).map(|_| OnceLock::new()).collect();
        Arc::new(Self {
            parent,
            store: Arc::clone(at.store),
            id: at.id,
            name: name.into(),
            depth,
            path_length,
            answers,
        })
    }

    pub(super) fn location(&self) -> Location<'_> {
        Location { store: &self.store, id: self.id }
    }

    /// This group, its parent, and so on up to the root.
    pub(super) fn lineage(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Self>> {
        std::iter::successors(Some(self), |group| group.parent.as_ref())
    }

    pub(super) fn is_within(self: &Arc<Self>, other: Location<'_>) -> bool {
        self.lineage().any(|group| group.id == other.id && group.store.identity() == other.store.identity())
    }

    pub(super) fn path(self: &Arc<Self>) -> String {
        let mut names: Vec<&str> = self.lineage().map(|group| &*group.name).collect();
        names.reverse();
        if self.depth == 0 { "/".to_owned() } else { names.join("/") }
    }

    /// Turns the path of anything at or below this group into the path of its child `name`.
    pub(super) fn extend_path(&self, path: &mut String, name: &str) {
        path.truncate(self.path_length);
        if self.depth > 0 {
            path.push('/');
        }
        path.push_str(name);
    }

    /// Opens the group itself. `below` is the path of anything at or below it.
    pub(super) fn with_subject<T>(
        self: &Arc<Self>,
        session: &Session<'_>,
        below: &str,
        look: impl FnOnce(&Subject<'_>) -> T,
    ) -> Result<T, Fault> {
        let object = self.store.object(self.id)?;
        let subject = Subject::new(
            session,
            self.location(),
            &*object,
            self.parent.as_ref(),
            &below[..self.path_length],
        );
        subject.as_group.get_or_init(|| Arc::clone(self));
        Ok(look(&subject))
    }
}

impl Drop for Group {
    /// Unwinds the chain in a loop; the default would recurse once per level.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut group) = next.and_then(Arc::into_inner) {
            next = group.parent.take();
        }
    }
}

impl Subject<'_> {
    /// This object as the parent of what it links to.
    pub(super) fn group(&self) -> &Arc<Group> {
        self.as_group
            .get_or_init(|| Group::new(self.session, self.parent.cloned(), self.location, self.basename()))
    }
}
