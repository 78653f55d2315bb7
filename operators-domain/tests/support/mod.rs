//! Running the shipped plugins through the real host, on a tree in memory.
#![allow(dead_code)]

pub(crate) mod arrays;

use h5q_core::memory::Tree;
use h5q_core::{BoundKey, Plan, Registry, Search, Value, backend::Source};
use h5q_plugin_sdk::host::{Plugin, Plugins};

pub(crate) fn registry() -> &'static Registry {
    static REGISTRY: std::sync::LazyLock<Registry> = std::sync::LazyLock::new(|| {
        let mut plugins = Plugins::default();
        h5q_domain::all().for_each(|definition| plugins.add(Plugin::linked(definition)));
        let mut registry = h5q_operators::registry();
        assert_eq!(plugins.register(&mut registry), []);
        registry
    });
    &REGISTRY
}

/// Builds a tree from `{PATH: {KEY: VALUE}}`. An object with a `$value` is a dataset.
pub(crate) fn tree(objects: &str) -> Tree {
    let members = |value| match value {
        Value::Object(members) => members,
        other => panic!("{other} is no object"),
    };
    let mut tree = Tree::new();
    for (path, keys) in members(Value::parse(objects).expect(objects)) {
        for (key, value) in members(keys) {
            tree.set(&path, &key, value);
        }
    }
    tree
}

/// Whether the filter matches the root of the tree.
pub(crate) fn matches(filter: &str, objects: &str) -> bool {
    let plan = Plan::compile(filter, registry()).expect(filter);
    tree(objects).find(&plan).unwrap().contains(&"/".to_owned())
}

/// What a key reads of the root of the tree, as it prints. It is empty if the key is missing.
pub(crate) fn read(key: &str, objects: &str) -> String {
    let key = BoundKey::compile(key, registry()).expect(key);
    let (text, _) = Search::default()
        .inspect(&tree(objects), &Source::new("memory"), |root| {
            key.read(root).map(|value| value.to_string())
        })
        .unwrap();
    text.unwrap_or_default()
}
