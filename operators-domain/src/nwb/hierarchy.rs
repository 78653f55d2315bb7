//! Which type extends which: by the specifications that a file has cached, else by NWB's core.

use std::sync::LazyLock;

use h5q_plugin_sdk::{Object, Result, Value};
use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use crate::attribute;

/// No real hierarchy is deeper, and the bound ends a circular one.
const MAX_DEPTH: usize = 64;

/// The parent of each type in NWB's core schema.
static CORE: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    let rows = include_str!("core_types.txt")
        .lines()
        .filter(|row| !row.starts_with('#'));
    rows.filter_map(|row| row.split_once(' ')).collect()
});

/// The types that a file defines, each with the one that it extends, if any.
#[derive(Default)]
pub(super) struct Hierarchy(FxHashMap<String, Option<String>>);

impl Hierarchy {
    /// Reads the JSON texts at `/specifications/NAMESPACE/VERSION/SOURCE`. Of several versions, the newest counts.
    pub(super) fn cached_in(root: &Object) -> Result<Self> {
        let mut hierarchy = Self::default();
        // `.specloc` is a reference, which reads as the path that it leads to.
        let path = attribute::text(root, ".specloc").unwrap_or_else(|| "specifications".to_owned());
        let Some(specifications) = root.at(&path)? else {
            return Ok(hierarchy);
        };
        for (_, namespace) in specifications.children()? {
            let newest = namespace
                .children()?
                .into_iter()
                .max_by_key(|(version, _)| numbers_in(version));
            for (_, source) in newest
                .map(|(_, version)| version.children())
                .transpose()?
                .unwrap_or_default()
            {
                hierarchy.add_source(&source)?;
            }
        }
        Ok(hierarchy)
    }

    /// Whether `name` is `ancestor`, or extends it in any number of steps.
    pub(super) fn is_a(&self, name: &str, ancestor: &str) -> bool {
        let parent_of = |name: &&str| match self.0.get(*name) {
            Some(parent) => parent.as_deref(),
            None => CORE.get(name).copied(),
        };
        std::iter::successors(Some(name), parent_of)
            .take(MAX_DEPTH)
            .any(|name| name == ancestor)
    }

    fn add_source(&mut self, source: &Object) -> Result<()> {
        let stored = source.get("$value");
        match stored
            .as_ref()
            .map(Value::unwrapped)
            .and_then(Value::as_text)
            .map(serde_json::from_str)
        {
            Some(Ok(specification)) => self.add(&specification),
            _ => source.warn_once(
                "this cached specification is no JSON text, so $isA does not know its types",
            )?,
        }
        Ok(())
    }

    /// Adds the types that a specification defines, at any depth. NWB's keys start with `neurodata`, and HDMF's with `data`.
    fn add(&mut self, specification: &Json) {
        let text = |key: &str| {
            let value = specification
                .get(format!("neuro{key}"))
                .or_else(|| specification.get(key));
            value?.as_str().map(str::to_owned)
        };
        if let Some(name) = text("data_type_def") {
            self.0.insert(name, text("data_type_inc"));
        }
        let members = ["groups", "datasets"]
            .into_iter()
            .filter_map(|kind| specification.get(kind)?.as_array());
        members.flatten().for_each(|member| self.add(member));
    }
}

/// The sort key of a version, by which 2.10.0 comes after 2.9.0.
fn numbers_in(version: &str) -> Vec<u64> {
    version
        .split(|character: char| !character.is_ascii_digit())
        .filter_map(|digits| digits.parse().ok())
        .collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn an_extension_leads_on_to_the_core_types() {
        let mut hierarchy = Hierarchy::default();
        hierarchy.add(&json!({"groups": [
            {"neurodata_type_def": "Tetrodes", "neurodata_type_inc": "ElectricalSeries",
             "datasets": [{"data_type_def": "Marks", "data_type_inc": "VectorData"}]},
            {"neurodata_type_def": "Loop", "neurodata_type_inc": "Loop"},
        ]}));
        assert!(hierarchy.is_a("Tetrodes", "TimeSeries") && hierarchy.is_a("Marks", "Data"));
        assert!(!hierarchy.is_a("TimeSeries", "Tetrodes") && !hierarchy.is_a("Loop", "TimeSeries"));
    }
}
