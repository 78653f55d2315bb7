//! The first path of every object, which is what a reference reads as.

use std::sync::OnceLock;

use h5q_core::backend::{Kind, Links, ObjectId, Store, Target};
use h5q_core::text;
use rustc_hash::FxHashMap;

/// Each object's parent and name. It takes a walk of the whole file, so it waits for the first reference.
#[derive(Default)]
pub(crate) struct FirstPaths(OnceLock<FxHashMap<ObjectId, (ObjectId, Box<str>)>>);

impl FirstPaths {
    pub(crate) fn get(&self, store: &dyn Store, mut id: ObjectId) -> Option<String> {
        let (parents, mut names) = (self.0.get_or_init(|| walk(store)), Vec::new());
        while id != store.root() {
            let (parent, name) = parents.get(&id)?;
            names.push(&**name);
            id = *parent;
        }
        names.reverse();
        Some(format!("/{}", names.join("/")))
    }
}

/// Damage is passed over here; the search itself reports it.
fn walk(store: &dyn Store) -> FxHashMap<ObjectId, (ObjectId, Box<str>)> {
    let mut parents = FxHashMap::default();
    let mut pending = vec![(store.root(), (store.root(), Box::default()))];
    while let Some((id, reached)) = pending.pop() {
        if parents.contains_key(&id) {
            continue;
        }
        parents.insert(id, reached);
        let mut links = Links::default();
        if let Ok(object) = store.object(id)
            && object.kind() == Kind::Group
        {
            _ = object.links(&mut links);
        }
        links.sort();
        for (name, target) in links.iter().rev() {
            if let Target::Hard(child) = target {
                pending.push((*child, (id, text::decode(name).into())));
            }
        }
    }
    parents
}
