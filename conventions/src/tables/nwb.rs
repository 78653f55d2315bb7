//! NWB's DynamicTable: `id`, and then the datasets in `colnames`.
//!
//! A ragged column `x` has all its items in `x`, and the end of each row's list in `x_index`. Lists of lists also have
//! `x_index_index`.

use h5q_core::Subject;
use h5q_core::table::{Array, Field, Table};

use super::group::along_first_axis;
use super::parts::{Found, array_at, lacking, texts_of};
use crate::arrays::Ragged;
use crate::file::{File, Result};

struct DynamicTable<'a> {
    group: &'a Subject<'a>,
    length: u64,
    names: Vec<String>,
}

pub(super) fn table<'a>(_: &'a File, group: &'a Subject<'_>) -> Found<'a> {
    let found = texts_of(group, "colnames").and_then(|columns| {
        let length = *array_at(group, "id")?.shape().first()?;
        let names = ["id".to_owned()]
            .into_iter()
            .chain(columns.into_iter().filter(|name| name != "id"))
            .collect();
        Some(DynamicTable {
            group,
            length,
            names,
        })
    });
    Ok(found.map(|table| Box::new(table) as _))
}

impl Table for DynamicTable<'_> {
    fn shape(&self) -> Option<Vec<u64>> {
        Some(vec![self.length])
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn column(&self, name: &str) -> Result<Option<Field>> {
        let Some(mut array) = array_at(self.group, name) else {
            return if self.names.iter().any(|listed| listed == name) {
                Err(lacking(name))
            } else {
                Ok(None)
            };
        };
        let mut index_name = format!("{name}_index");
        // An ordinary column can be called so too, as `trial_index` beside `trial`.
        while !self.names.contains(&index_name)
            && let Some(ends) = array_at(self.group, &index_name)
                .filter(|ends| ends.shape().len() == 1 && !array.shape().is_empty())
        {
            array = Array::derived(vec![array.folded(1), ends], |mut inputs| {
                Box::new(Ragged {
                    items: inputs.remove(0),
                    ends: inputs.remove(0),
                })
            });
            index_name.push_str("_index");
        }
        Ok(Some(along_first_axis(array)))
    }
}
