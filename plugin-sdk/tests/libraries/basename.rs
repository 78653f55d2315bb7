//! The very test of the built-in `$basename`, for the benchmark of the ABI.

use h5q_plugin_sdk::{Object, Operator, Result, Value, export_plugin};

struct Basename(String);

impl Operator for Basename {
    const NAME: &str = "$basename";
    const SUMMARY: &str = "as the built-in";

    fn bind(operand: &Value) -> Result<Self> {
        operand
            .as_text()
            .map(|text| Self(text.to_owned()))
            .ok_or("expected text".into())
    }

    fn test(&self, value: &Value, _: &Object) -> Result<bool> {
        Ok(value.as_text().and_then(|path| path.rsplit('/').next()) == Some(&self.0))
    }
}

export_plugin!("basename", [Basename]);
