//! Any text as an expression: bound as a key of objects and as a column, and worked out.
#![no_main]

use std::sync::LazyLock;

use h5q_core::backend::Source;
use h5q_core::table::{RowPlan, RowRequest};
use h5q_core::{BoundKey, Registry, Search, Value, memory::Tree};

static WORLD: LazyLock<(Registry, Tree)> = LazyLock::new(|| {
    let mut tree = Tree::new();
    for (key, value) in [
        ("a", "7"),
        ("b", "-0.5"),
        ("t", "'v=1'"),
        ("n", "[170141183460469231731687303715884105727]"),
        ("$value", "[[1, 2], [3, 4]]"),
    ] {
        tree.set("/data", key, Value::parse(value).unwrap());
    }
    (h5q_operators::registry(), tree)
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (registry, tree) = &*WORLD;
    for key in [text.to_owned(), format!("expr({text})")] {
        if let Ok(bound) = BoundKey::compile(&key, registry).map_err(|error| error.to_string()) {
            _ = Search::default().inspect(tree, &Source::new("memory").at("/data"), |data| {
                bound.read(data).is_some()
            });
        }
        let mut request = RowRequest::default();
        request.columns = Some(vec![key]);
        _ = RowPlan::new(request, registry)
            .map(|plan| plan.to_string())
            .map_err(|(_, error)| error.to_string());
    }
});
