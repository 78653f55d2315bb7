//! Operators that use every part of the ABI, and fail in every way.

use std::ops::ControlFlow;

use h5q_plugin_sdk::{Example, Object, Operator, Result, Target, Value, export_plugin};

/// Fails with what it is asked to look at, so that a test can read it on standard error.
struct Reveal(String);

impl Operator for Reveal {
    const NAME: &str = "$reveal";
    const SUMMARY: &str = "fails with what it sees";
    const TARGET: Target = Target::Whole;

    fn bind(operand: &Value) -> Result<Self> {
        Ok(Self(operand.as_text().expect("a panic in bind").to_owned()))
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let mut elements = Vec::new();
        match &*self.0 {
            "panic" => panic!("on purpose"),
            "panic in a block" => object.for_each_block(|_| panic!("on purpose"))?,
            "value" => return Err(format!("{} {} {value:?}", object.name(), object.key()).into()),
            "attributes" => return Err(format!("{:?}", object.attributes()).into()),
            "blocks" => object.for_each_block(|block| {
                elements.extend(block.iter().filter_map(Value::as_f64));
                ControlFlow::Continue(())
            })?,
            key => return Err(format!("{:?}", object.get(key)).into()),
        }
        Err(format!("{elements:?}").into())
    }
}

struct Wrong;

impl Operator for Wrong {
    const NAME: &str = "$approx";
    const SUMMARY: &str = "always holds, so its example fails";
    const REPLACES: bool = true;
    const EXAMPLES: &[Example] = &[Example::rejects("1", r#"{"a": 1}"#)];

    fn bind(_: &Value) -> Result<Self> {
        Ok(Self)
    }

    fn test(&self, _: &Value, _: &Object) -> Result<bool> {
        Ok(true)
    }
}

export_plugin!("probe", [Reveal, Wrong]);
