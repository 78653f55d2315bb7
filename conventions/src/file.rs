//! A stored file, as the conventions look around in it.

use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use h5q_core::backend::{Data, Kind, Links, Object, ObjectId, Store, Target};
use h5q_core::data::{Block, Slab};
use h5q_core::{Fault, FaultKind, Property, Value, text};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::value::lengths;
use crate::view::{Container, View};

pub(crate) type Result<T> = std::result::Result<T, Fault>;

/// The most elements of a dataset that are held because another depends on it, as labels are, or as one MATLAB cell.
pub(crate) const MAX_HELD_ELEMENTS: u64 = 1 << 26;

/// Room for one fact, which the first thread to need it fills.
type FactSlot = Arc<OnceLock<Arc<dyn Any + Send + Sync>>>;

pub(crate) struct File {
    pub(crate) store: Arc<dyn Store>,
    pub(crate) container: Container,
    pub(crate) view: View,
    /// What has been worked out about the whole file, by its type.
    facts: Mutex<FxHashMap<TypeId, FactSlot>>,
    /// The sorted links of the groups that paths have led through.
    listings: Mutex<FxHashMap<ObjectId, Arc<Links>>>,
}

/// Something about a whole file that is worked out once, when it is first needed.
pub(crate) trait Fact: Any + Send + Sync {
    fn find(file: &File) -> Self;
}

impl File {
    pub(crate) fn new(store: Arc<dyn Store>, container: Container, view: View) -> Self {
        Self {
            store,
            container,
            view,
            facts: Mutex::default(),
            listings: Mutex::default(),
        }
    }

    pub(crate) fn fact<T: Fact>(&self) -> Arc<T> {
        let slot = Arc::clone(
            self.facts
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .entry(TypeId::of::<T>())
                .or_default(),
        );
        // The map is unlocked meanwhile, since one fact may need another.
        let fact = slot.get_or_init(|| Arc::new(T::find(self)));
        Arc::clone(fact)
            .downcast()
            .expect("each slot holds the type that is its key")
    }

    pub(crate) fn node(&self, id: ObjectId) -> Result<Node<'_>> {
        Ok(Node {
            id,
            object: self.store.object(id)?,
        })
    }

    /// Whether the root has an attribute. A root that cannot be read has none; the search itself reports that.
    pub(crate) fn root_has(&self, name: &str) -> bool {
        self.node(self.store.root())
            .is_ok_and(|root| root.has(name))
    }

    /// The object that a group links to under this name, by a hard or a soft link.
    pub(crate) fn child(&self, group: ObjectId, name: &str) -> Result<Option<Node<'_>>> {
        self.resolve(group, name.as_bytes(), &mut 0)?
            .map(|id| self.node(id))
            .transpose()
    }

    /// The object that a reference names by its path.
    pub(crate) fn referent(&self, reference: &Value<'_>) -> Result<Option<Node<'_>>> {
        reference
            .as_text()
            .filter(|path| path.starts_with('/'))
            .map_or(Ok(None), |path| self.child(self.store.root(), path))
    }

    fn resolve(
        &self,
        group: ObjectId,
        path: &[u8],
        soft_links: &mut u32,
    ) -> Result<Option<ObjectId>> {
        const MAX_SOFT_LINKS: u32 = 16;
        let mut reached = if path.starts_with(b"/") {
            self.store.root()
        } else {
            group
        };
        for name in path
            .split(|&byte| byte == b'/')
            .filter(|name| !name.is_empty())
        {
            let next = match self.links(reached)?.find(name) {
                Some(Target::Hard(id)) => Some(*id),
                Some(Target::Soft(path)) if *soft_links < MAX_SOFT_LINKS => {
                    *soft_links += 1;
                    self.resolve(reached, path, soft_links)?
                }
                _ => None,
            };
            let Some(next) = next else { return Ok(None) };
            reached = next;
        }
        Ok(Some(reached))
    }

    pub(crate) fn links(&self, group: ObjectId) -> Result<Arc<Links>> {
        const MAX_LISTINGS: usize = 64;
        let listings = || self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = listings().get(&group) {
            return Ok(Arc::clone(known));
        }
        let node = self.node(group)?;
        let mut links = Links::default();
        if node.kind() == Kind::Group {
            node.object.links(&mut links)?;
        }
        links.sort();
        let links = Arc::new(links);
        let mut listings = listings();
        if listings.len() == MAX_LISTINGS {
            listings.clear();
        }
        listings.insert(group, Arc::clone(&links));
        Ok(links)
    }

    /// Each object that can be read, once, with its first path. The search itself reports the others.
    pub(crate) fn walk(&self) -> impl Iterator<Item = (String, Node<'_>)> {
        let mut pending = vec![(String::new(), self.store.root())];
        let mut seen = FxHashSet::default();
        std::iter::from_fn(move || {
            loop {
                let (path, id) = pending.pop()?;
                let Some(node) = seen.insert(id).then(|| self.node(id).ok()).flatten() else {
                    continue;
                };
                let mut links = Links::default();
                if node.kind() == Kind::Group {
                    _ = node.object.links(&mut links);
                }
                links.sort();
                for (name, target) in links.iter().rev() {
                    if let Target::Hard(child) = target {
                        pending.push((format!("{path}/{}", text::decode(name)), *child));
                    }
                }
                return Some((path, node));
            }
        })
    }
}

/// A stored object. An attribute or a property that cannot be read counts as absent here.
pub(crate) struct Node<'a> {
    pub(crate) id: ObjectId,
    pub(crate) object: Box<dyn Object + 'a>,
}

impl Node<'_> {
    pub(crate) fn kind(&self) -> Kind {
        self.object.kind()
    }

    pub(crate) fn has(&self, attribute: &str) -> bool {
        self.object.has_attribute(attribute).unwrap_or(false)
    }

    pub(crate) fn attribute(&self, name: &str) -> Option<Value<'_>> {
        self.object.attribute(name).ok()??.ok()
    }

    pub(crate) fn text(&self, attribute: &str) -> Option<String> {
        self.attribute(attribute)?
            .unwrapped()
            .as_text()
            .map(str::to_owned)
    }

    /// The value of `$dtype`; empty if there is none.
    pub(crate) fn dtype(&self) -> String {
        self.object
            .property(Property::Dtype)
            .ok()
            .flatten()
            .map(|name| name.to_string())
            .unwrap_or_default()
    }

    pub(crate) fn shape(&self) -> Option<Vec<u64>> {
        lengths(&self.object.property(Property::Shape).ok()??)
    }

    pub(crate) fn data(&self) -> Result<Box<dyn Data + '_>> {
        self.object.data()?.ok_or_else(|| {
            Fault::new(
                FaultKind::Damaged,
                "a group stands where its format has a dataset",
            )
        })
    }

    /// All elements of a small dataset, in row-major order.
    pub(crate) fn elements(&self) -> Result<Vec<Value<'static>>> {
        whole_block(&*self.data()?)?.into_bounded_values()
    }
}

/// All elements of an array, in row-major order.
pub(crate) fn whole_block(data: &dyn Data) -> Result<Block> {
    let whole = Slab::whole(data.shape());
    if whole.element_count() > MAX_HELD_ELEMENTS {
        let message = format!(
            "a dataset that it depends on has more than the limit of {MAX_HELD_ELEMENTS} elements"
        );
        return Err(Fault::new(FaultKind::Limit, message));
    }
    data.read_block(&whole)
}
