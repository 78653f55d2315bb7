//! `$isA`: a type and all that extend it.

use std::rc::Rc;

use h5q_plugin_sdk::{Example, Object, Operator, Result, Value};

use super::hierarchy::Hierarchy;
use crate::cache::LastValueCache;

pub(crate) struct IsA(String);

impl Operator for IsA {
    const NAME: &str = "$isA";
    const SUMMARY: &str = "the text names this NWB type, or one that extends it";
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches(
            r#""TimeSeries""#,
            r#"{"neurodata_type": "CurrentClampSeries"}"#,
        ),
        Example::rejects(r#""TimeSeries""#, r#"{"neurodata_type": "Subject"}"#),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let name = operand
            .as_text()
            .ok_or(r#"expected the name of a type, such as "TimeSeries""#)?;
        Ok(Self(name.to_owned()))
    }

    fn test(&self, value: &Value, object: &Object) -> Result<bool> {
        let Some(name) = value.as_text() else {
            return Ok(false);
        };
        Ok(name == self.0 || hierarchy_of_file(object)?.is_a(name, &self.0))
    }
}

/// The type hierarchy of the object's file. It is read once for all the objects of a file.
fn hierarchy_of_file(object: &Object) -> Result<Rc<Hierarchy>> {
    thread_local!(static LAST: LastValueCache<std::result::Result<Rc<Hierarchy>, String>> = const { LastValueCache::new() });
    let read = || {
        object
            .root()
            .and_then(|root| Hierarchy::cached_in(&root))
            .map(Rc::new)
            .map_err(|error| error.to_string())
    };
    let file = object.file_id()?;
    Ok(LAST.with(|last| last.get(file, "", read))?)
}
