//! The test kit, in process.
#![allow(unreachable_pub)]

#[path = "libraries/probe.rs"]
mod probe;

#[test]
#[should_panic(
    expected = "$reveal has no examples\n$approx 1 on {\"a\": 1}: matched, but should not"
)]
fn it_lists_what_fails() {
    h5q_plugin_sdk::check_examples(&probe::H5Q_PLUGIN);
}

mod on_a_tree {
    use h5q_plugin_sdk::{
        Definition, Example, Interval, Object, Operator, Result, Target, Value, plugin,
    };

    /// Holds if each key of the operand reads its value.
    struct Reads(Value<'static>);

    impl Operator for Reads {
        const NAME: &str = "$reads";
        const SUMMARY: &str = "each key reads this";
        const TARGET: Target = Target::Object;
        const EXAMPLES: &[Example] = &[
            Example::matches(
                r#"{"$size": 6, "$shape.1": 3, "$ndim": 2, "$max": 9, "$mean": 4.0, "$kind": "dataset", "$depth": 1}"#,
                r#"{"$value": [[1, 2, 3], [4, 9, 5]]}"#,
            ),
            Example::matches(
                r#"{"..@class": "log", "../time@$size": 2, "/log/time": [0, 5], "$basename": "value", "siblings": 2}"#,
                r#"{"$name": "/log/value", "/log": {"class": "log"}, "/log/time": {"$value": [0, 5]}}"#,
            ),
            Example::rejects(
                r#"{"../time@$size": 2}"#,
                r#"{"$name": "/log/value", "/time": {"$value": [0, 5]}}"#,
            ),
        ];

        fn bind(operand: &Value) -> Result<Self> {
            Ok(Self(operand.clone().into_owned()))
        }

        fn test(&self, _: &Value, object: &Object) -> Result<bool> {
            let read = |key: &str| match key {
                "siblings" => Some(object.parent().ok()??.children().ok()?.len().into()),
                _ => object.get(key),
            };
            let wanted = self.0.as_object().unwrap_or_default();
            Ok(wanted
                .iter()
                .all(|(key, value)| read(key).as_ref() == Some(value)))
        }
    }

    static READS: Definition = plugin!("reads", [Reads]);

    #[test]
    fn relatives_and_properties_follow_from_the_example() {
        h5q_plugin_sdk::check_examples(&READS);
    }

    #[test]
    #[cfg(feature = "host")]
    fn the_host_reads_the_same_examples_alike() {
        let plugin = h5q_plugin_sdk::host::Plugin::linked(&READS).unwrap();
        let mut registry = h5q_core::Registry::new();
        plugin
            .operators()
            .for_each(|operator| _ = registry.insert(operator));
        let description = plugin.descriptions().next().unwrap();
        for example in &description.examples {
            assert_eq!(description.run_example(example, &registry), Ok(()));
        }
    }

    struct Positive;

    impl Operator for Positive {
        const NAME: &str = "$positive";
        const SUMMARY: &str = "its interval is wrong";
        const EXAMPLES: &[Example] = &[Example::matches("true", r#"{"$value": [-1, 2]}"#)];

        fn bind(_: &Value) -> Result<Self> {
            Ok(Self)
        }

        fn test(&self, value: &Value, _: &Object) -> Result<bool> {
            Ok(value.as_f64() > Some(0.0))
        }

        fn interval(&self, _: &Object) -> Result<Option<Interval>> {
            Ok(Some(Interval::above(5.0..=5.0)))
        }
    }

    #[test]
    #[should_panic(expected = "interval and test disagree on 2")]
    fn a_shortcut_must_agree_with_the_test() {
        static POSITIVE: Definition = plugin!("positive", [Positive]);
        h5q_plugin_sdk::check_examples(&POSITIVE);
    }
}
