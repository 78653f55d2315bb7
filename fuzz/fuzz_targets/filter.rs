//! Any text as a filter: parsed, printed and parsed again, bound, and run.
#![no_main]

use std::sync::LazyLock;

use h5q_core::{Filter, Plan, Registry, Value, memory::Tree, text};

static WORLD: LazyLock<(Registry, Tree)> = LazyLock::new(|| {
    let mut tree = Tree::new();
    for (key, value) in [
        ("units", "'m/s'"),
        ("n", "[-1, 0.5, NaN]"),
        ("p", "{x: [1]}"),
        ("$value", "[[1, 2], [3, 4]]"),
    ] {
        tree.set("/group/data", key, Value::parse(value).unwrap());
    }
    (h5q_operators::registry(), tree)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = text::decode_file(bytes) else {
        return;
    };
    let Ok(filter) = Filter::parse(&source).map_err(|error| error.to_string()) else {
        return;
    };
    // Printing spells shorthands out, which can take a filter over the limit of nesting.
    match Filter::parse(&filter.to_string()) {
        Ok(reparsed) => assert_eq!(reparsed.to_string(), filter.to_string()),
        Err(error) => assert!(error.to_string().contains("limit"), "{filter}: {error}"),
    }
    if let Ok(plan) =
        Plan::new(&filter, &WORLD.0).map_err(|error| error.in_text(&source).to_string())
    {
        _ = WORLD.1.find(&plan);
    }
});
