//! PyTables, and pandas on top of it, which pickle every attribute that HDF5 has no type for.

use h5q_core::Value;

use super::pickle;
use crate::convention::Convention;
use crate::file::{Fact, File};

pub(super) struct PyTables;

struct IsPyTables(bool);

impl Fact for IsPyTables {
    fn find(file: &File) -> Self {
        Self(file.root_has("PYTABLES_FORMAT_VERSION"))
    }
}

impl Convention for PyTables {
    fn logical_attribute(&self, file: &File, stored: &Value<'_>) -> Option<Value<'static>> {
        let text = stored.as_text().filter(|text| text.ends_with('.'))?;
        file.fact::<IsPyTables>().0.then(|| pickle::load(text))?
    }
}
