//! Replaces the built-in `$basename` with one that reports each name it checks.

use h5q_plugin_sdk::{Example, Object, Operator, Result, Value, export_plugin};

struct Basename(String);

impl Operator for Basename {
    const NAME: &str = "$basename";
    const SUMMARY: &str = "the last part of the path equals the operand; reports each check";
    const REPLACES: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches(r#""velocity""#, r#"{"$name": "/run/velocity"}"#),
        Example::rejects(r#""city""#, r#"{"$name": "/run/velocity"}"#),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        Ok(Self(
            operand
                .as_text()
                .ok_or("expected a name as text")?
                .to_owned(),
        ))
    }

    fn test(&self, value: &Value, _: &Object) -> Result<bool> {
        let Some(path) = value.as_text() else {
            return Ok(false);
        };
        eprintln!("checking {path:?} for the basename {:?}", self.0);
        Ok(path.rsplit('/').next() == Some(&self.0))
    }
}

export_plugin!("example-basename", [Basename]);

#[test]
fn examples_hold() {
    h5q_plugin_sdk::check_examples(&H5Q_PLUGIN);
}
