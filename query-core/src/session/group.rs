//! The chain of groups from the root to an object.

use std::sync::{Arc, OnceLock, RwLock};

use crate::backend::{ObjectId, Store};
use crate::truth::Truth;
use crate::{Problem, Value};

/// Tells an object from all others, across files.
pub(crate) type Identity = (u128, ObjectId);

/// An object in an open file.
#[derive(Clone, Copy)]
pub(crate) struct Location<'a> {
    pub(crate) store: &'a Arc<dyn Store>,
    pub(crate) id: ObjectId,
}

impl Location<'_> {
    pub(crate) fn identity(self) -> Identity {
        (self.store.identity(), self.id)
    }
}

/// An object as reached by one path, with the groups above it. All but the last of such a chain are groups.
pub(crate) struct Group {
    pub(crate) parent: Option<Arc<Group>>,
    store: Arc<dyn Store>,
    id: ObjectId,
    name: Box<str>,
    pub(crate) depth: usize,
    pub(crate) path_length: usize,
    /// For each `$parent` or `$ancestor` of the plan, its answer for the objects in this group.
    pub(crate) answers: Box<[OnceLock<Truth>]>,
    /// The cached results of keys whose path starts here, such as `/@title`, for the objects below this group.
    pub(crate) cached: RwLock<Vec<CachedResult>>,
}

/// The result of reading one path key.
pub(crate) struct CachedResult {
    /// The key's own number, and whether values were taken as physical amounts.
    pub(crate) reading: (u64, bool),
    pub(crate) value: Option<Value<'static>>,
    /// They are reported again for each object that uses the result, since the first object's may have been discarded.
    pub(crate) problems: Vec<Problem>,
}

impl Group {
    /// `relatives` is the number of memo slots that the plan needs.
    pub(crate) fn new(
        parent: Option<Arc<Self>>,
        location: Location<'_>,
        name: &str,
        relatives: usize,
    ) -> Arc<Self> {
        let (depth, path_length) = match &parent {
            None => (0, 1),
            Some(root) if root.depth == 0 => (1, 1 + name.len()),
            Some(parent) => (parent.depth + 1, parent.path_length + 1 + name.len()),
        };
        let answers = (0..relatives).map(|_| OnceLock::new()).collect();
        Arc::new(Self {
            parent,
            store: Arc::clone(location.store),
            id: location.id,
            name: name.into(),
            depth,
            path_length,
            answers,
            cached: RwLock::default(),
        })
    }

    pub(crate) fn location(&self) -> Location<'_> {
        Location {
            store: &self.store,
            id: self.id,
        }
    }

    /// This group, its parent, and so on up to the root.
    pub(crate) fn lineage(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Self>> {
        std::iter::successors(Some(self), |group| group.parent.as_ref())
    }

    pub(crate) fn is_within(self: &Arc<Self>, other: Location<'_>) -> bool {
        self.lineage()
            .any(|group| group.id == other.id && group.store.identity() == other.store.identity())
    }

    pub(crate) fn path(self: &Arc<Self>) -> String {
        let mut names: Vec<&str> = self.lineage().map(|group| &*group.name).collect();
        names.reverse();
        if self.depth == 0 {
            "/".to_owned()
        } else {
            names.join("/")
        }
    }

    /// Turns the path of anything at or below this group into the path of its child `name`.
    pub(crate) fn extend_path(&self, path: &mut String, name: &str) {
        path.truncate(self.path_length);
        if self.depth > 0 {
            path.push('/');
        }
        path.push_str(name);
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
