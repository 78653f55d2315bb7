//! Every way to write a filter, and the ways to get one wrong.

use h5q_core::{Filter, text};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

#[test]
fn spellings_mean_the_same_as_json() {
    for (spelling, json) in [
        (
            r"{'a': (1, 2,), 'b': True, 'c': None, 'd': r'\d',}",
            r#"{"a": [1, 2], "b": true, "c": null, "d": "\\d"}"#,
        ),
        ("{a: {$gt: -1.5e3}}", r#"{"a": {"$gt": -1500.0}}"#),
        ("{'a': -inf}", r#"{"a": {"$numberDouble": "-Infinity"}}"#),
        (r#"{"a": "\ud83d\ude00"}"#, r#"{"a": "😀"}"#),
        ("a and b", r#"["a", "b"]"#),
        (
            "units=m/s and $ndim>=1",
            r#"{"units": "m/s", "$ndim": {"$gte": 1}}"#,
        ),
        ("name~'^a and b'", r#"{"name": {"$regex": "^a and b"}}"#),
        ("n=5", r#"{"n": {"$in": [5, "5"]}}"#),
        ("n='5'", r#"{"n": "5"}"#),
        (r#"{"$gt": {"$mean": 0.5}}"#, r#"{"$mean": {"$gt": 0.5}}"#),
    ] {
        assert_eq!(
            Filter::parse(spelling).unwrap(),
            Filter::parse(json).unwrap(),
            "{spelling}"
        );
    }
}

#[test]
fn mistakes_are_named() {
    let deep = "{$not:".repeat(100_000);
    let long = "a".repeat(Filter::MAX_BYTES + 1);
    for (filter, hint) in [
        ("{“units”: “m”}", "curly"),
        ("units=‘m’", "curly"),
        ("{'': 0}", "shell"),
        (">1", "shell"),
        ("{$or: {}}", "list"),
        (&deep, "limit"),
        (&long, "limit"),
    ] {
        let message = Filter::parse(filter).unwrap_err().to_string();
        assert!(message.contains(hint), "{message}");
    }
}

#[test]
fn the_caret_is_under_the_mistake() {
    let message = Filter::parse("{'é': 1,\n 'b' 2}").unwrap_err().to_string();
    assert!(
        message.ends_with("\n  line 2:  'b' 2}\n               ^"),
        "{message}"
    );
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn an_escaped_name_is_one_line_and_reads_back(name in prop::collection::vec(prop::sample::select(&b"\\nx0a\n\t\x1b\xc3\xa9\xff"[..]), 0..12)) {
        let mut escaped = String::new();
        text::escape_name(&name, &mut escaped);
        prop_assert!(!escaped.contains(char::is_control));
        prop_assert_eq!(text::unescape_name(escaped.as_bytes()), name);
    }
}
