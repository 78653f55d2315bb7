//! Takes a built-in's name without declaring itself a replacement.

use h5q_plugin_sdk::{Object, Operator, Result, Value, export_plugin};

struct Never;

impl Operator for Never {
    const NAME: &str = "$eq";
    const SUMMARY: &str = "never holds";

    fn bind(_: &Value) -> Result<Self> {
        Ok(Self)
    }

    fn test(&self, _: &Value, _: &Object) -> Result<bool> {
        Ok(false)
    }
}

export_plugin!("clash", [Never]);
