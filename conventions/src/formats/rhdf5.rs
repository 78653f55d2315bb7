//! R's package rhdf5, which marks the datasets in which it has written R's integer `NA`.

use h5q_core::Value;

use crate::convention::{Convention, Dataset};

pub(super) struct Rhdf5;

impl Convention for Rhdf5 {
    fn implied_fills(&self, dataset: &Dataset<'_, '_>) -> Vec<Value<'static>> {
        let is_marked = dataset.node.has("rhdf5-NA.OK") && dataset.node.dtype() == "int32";
        Vec::from_iter(is_marked.then_some(Value::Int(i32::MIN.into())))
    }
}
