//! Any group: a row is a place on its datasets' first axis.

use h5q_core::table::{Array, Field, Table};
use h5q_core::{Subject, text};

use super::parts::{Found, array_at};
use crate::file::{File, Result};

struct Group<'a>(&'a Subject<'a>);

pub(super) fn table<'a>(_: &'a File, group: &'a Subject<'_>) -> Found<'a> {
    Ok(Some(Box::new(Group(group))))
}

impl Table for Group<'_> {
    fn shape(&self) -> Option<Vec<u64>> {
        None
    }

    fn names(&self) -> Vec<String> {
        self.0
            .links()
            .iter()
            .map(|(name, _)| text::decode(name).into_owned())
            .collect()
    }

    fn column(&self, path: &str) -> Result<Option<Field>> {
        Ok(array_at(self.0, path).map(along_first_axis))
    }
}

/// Further axes make a list of each cell, and a scalar is the same in each row.
pub(super) fn along_first_axis(array: Array) -> Field {
    let axes = if array.shape().is_empty() {
        Vec::new()
    } else {
        vec![0]
    };
    Field::new(array, axes)
}
