//! The first path of every object, which is what a reference reads as.

use std::sync::OnceLock;

use h5q_core::backend::{Links, ObjectId, Target};
use h5q_core::text;
use rustc_hash::FxHashMap;

/// The first link to an object, in search order.
struct FirstLink {
    group: ObjectId,
    name: Box<str>,
}

/// Finding the paths takes a walk of the whole file, so that waits for the first reference.
#[derive(Default)]
pub(crate) struct FirstPaths(OnceLock<FxHashMap<ObjectId, FirstLink>>);

impl FirstPaths {
    /// `links_of` gives the links that can be read of an object. The search itself reports any damage.
    pub(crate) fn get(
        &self,
        mut id: ObjectId,
        root: ObjectId,
        links_of: impl Fn(ObjectId) -> Links,
    ) -> Option<String> {
        let first_links = self.0.get_or_init(|| walk(root, links_of));
        let mut names = Vec::new();
        while id != root {
            let link = first_links.get(&id)?;
            names.push(&*link.name);
            id = link.group;
        }
        names.reverse();
        Some(format!("/{}", names.join("/")))
    }
}

fn walk(root: ObjectId, links_of: impl Fn(ObjectId) -> Links) -> FxHashMap<ObjectId, FirstLink> {
    let mut first_links = FxHashMap::default();
    let mut pending = vec![(
        root,
        FirstLink {
            group: root,
            name: Box::default(),
        },
    )];
    while let Some((id, link)) = pending.pop() {
        if first_links.contains_key(&id) {
            continue;
        }
        first_links.insert(id, link);
        let mut links = links_of(id);
        links.sort();
        for (name, target) in links.iter().rev() {
            if let Target::Hard(child) = target {
                pending.push((
                    *child,
                    FirstLink {
                        group: id,
                        name: text::decode(name).into(),
                    },
                ));
            }
        }
    }
    first_links
}
