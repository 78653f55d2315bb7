//! The objects of all files, merged by their paths.

use std::borrow::Cow;
use std::sync::Arc;

use h5q_core::Property;
use rustc_hash::FxHashMap;

use super::counts::{File, Holders, ValueCounts};
use super::difference::{Comparison, Difference, Place};
use super::reading::{ObjectReading, Reader};

/// One path.
struct Node {
    /// The nearest compared object above it. A file that lacks that one does not also lack this one.
    parent: Option<usize>,
    kinds: ValueCounts,
    keys: FxHashMap<Cow<'static, str>, ValueCounts>,
    is_ever_large: bool,
    /// The earlier path of which this is another hard link, in every file that has it.
    same_as: Option<usize>,
}

pub(super) struct MergedTree {
    most: usize,
    numbers: FxHashMap<String, usize>,
    nodes: Vec<Node>,
    /// For each node, the files that have it.
    holders: Vec<Holders>,
    files: Holders,
    file_count: u64,
    first_places: Vec<Arc<Place>>,
}

impl MergedTree {
    pub(super) fn new(most: usize) -> Self {
        Self {
            most,
            numbers: FxHashMap::default(),
            nodes: Vec::new(),
            holders: Vec::new(),
            files: Holders::new(),
            file_count: 0,
            first_places: Vec::new(),
        }
    }

    /// Takes all the objects of one file, in search order.
    pub(super) fn add_file(&mut self, place: Place, objects: impl Iterator<Item = ObjectReading>) {
        let file = File {
            number: self.file_count,
            place: Arc::new(place),
        };
        self.file_count += 1;
        self.files.add(&file);
        if self.first_places.len() < 2 {
            self.first_places.push(Arc::clone(&file.place));
        }
        let mut first_links = FxHashMap::default();
        for object in objects {
            let known = self.numbers.get(&object.path).copied();
            let number = known.unwrap_or(self.nodes.len());
            let first_link =
                (object.identity).map(|identity| *first_links.entry(identity).or_insert(number));
            let same_as = first_link.filter(|&first| first != number);
            if known.is_none() {
                self.insert(&object.path, same_as);
            }
            self.add_object(number, object, same_as, &file);
        }
    }

    fn insert(&mut self, path: &str, same_as: Option<usize>) {
        let ancestors = path
            .rmatch_indices('/')
            .map(|(slash, _)| &path[..slash.max(1)]);
        let parent = ancestors
            .filter_map(|above| self.numbers.get(above))
            .next()
            .copied();
        self.numbers.insert(path.to_owned(), self.nodes.len());
        self.nodes.push(Node {
            parent,
            kinds: ValueCounts::new(parent.map_or(&self.files, |parent| &self.holders[parent])),
            keys: FxHashMap::default(),
            is_ever_large: false,
            same_as,
        });
        self.holders.push(Holders::new());
    }

    fn add_object(
        &mut self,
        number: usize,
        object: ObjectReading,
        same_as: Option<usize>,
        file: &File,
    ) {
        let node = &mut self.nodes[number];
        node.is_ever_large |= object.is_large;
        node.same_as = node.same_as.filter(|_| node.same_as == same_as);
        let above = node
            .parent
            .map_or(&self.files, |parent| &self.holders[parent]);
        node.kinds.add(object.kind, file, above, self.most);
        let holders = &mut self.holders[number];
        holders.add(file);
        for (key, reading) in object.keys {
            let counts = node
                .keys
                .entry(key)
                .or_insert_with(|| ValueCounts::new(holders));
            counts.add(reading, file, holders, self.most);
        }
    }

    pub(super) fn into_comparison(self, reader: &Reader) -> Comparison {
        let is_repeat: Vec<_> = self
            .nodes
            .iter()
            .map(|node| node.same_as.is_some())
            .collect();
        let mut paths = vec![""; self.nodes.len()];
        self.numbers
            .iter()
            .for_each(|(path, &number)| paths[number] = path);
        let mut differences = Vec::new();
        for (number, node) in self.nodes.into_iter().enumerate() {
            let mut compare = |key: &str, counts: ValueCounts, holders| {
                let difference = |(variants, others)| Difference {
                    name: paths[number].to_owned(),
                    key: key.to_owned(),
                    variants,
                    others,
                };
                differences.extend(counts.into_variants(holders, self.most).map(difference));
            };
            // What differs in an object with two links is reported under the first. Only the second link itself is news.
            let is_in_repeat =
                is_repeat[number] && node.parent.is_some_and(|parent| is_repeat[parent]);
            if !is_in_repeat && reader.compares(Property::Kind.name()) {
                let above = node
                    .parent
                    .map_or(&self.files, |parent| &self.holders[parent]);
                compare(Property::Kind.name(), node.kinds, above);
            }
            let unused = if node.is_ever_large {
                Property::Value
            } else {
                Property::Sha256
            };
            for (key, counts) in node.keys {
                if !is_repeat[number] && key != unused.name() {
                    compare(&key, counts, &self.holders[number]);
                }
            }
        }
        differences.sort_unstable_by(|left, right| {
            (left.name.split('/').cmp(right.name.split('/'))).then_with(|| left.key.cmp(&right.key))
        });
        Comparison {
            differences,
            files: self.file_count,
            pair: (self.first_places.try_into().ok()).filter(|_| self.file_count == 2),
            ..Comparison::default()
        }
    }
}
