//! AnnData's dataframes, such as `obs` and `var`: the index, and then the columns in `column-order`.
//!
//! A nullable column is a group with `values` and `mask`. The logical view shows a categorical as one dataset already.

use h5q_core::Subject;
use h5q_core::backend::Data;
use h5q_core::data::{Mapped, Slab};
use h5q_core::table::{Array, Field, Table};

use super::group::along_first_axis;
use super::parts::{Found, array_at, lacking, texts_of};
use crate::coordinates::text_attribute;
use crate::file::{File, Result};

struct DataFrame<'a> {
    group: &'a Subject<'a>,
    applies_masks: bool,
    length: u64,
    names: Vec<String>,
}

pub(super) fn table<'a>(file: &'a File, group: &'a Subject<'_>) -> Found<'a> {
    let (Some(columns), Some(index)) = (
        texts_of(group, "column-order"),
        text_attribute(group, "_index"),
    ) else {
        return Ok(None);
    };
    let names = [index.clone()]
        .into_iter()
        .chain(columns.into_iter().filter(|name| *name != index))
        .collect();
    let mut frame = DataFrame {
        group,
        applies_masks: file.view.logical,
        length: 0,
        names,
    };
    frame.length = frame
        .array(&index)
        .and_then(|labels| labels.shape().first().copied())
        .ok_or_else(|| lacking(&index))?;
    Ok(Some(Box::new(frame)))
}

impl Table for DataFrame<'_> {
    fn shape(&self) -> Option<Vec<u64>> {
        Some(vec![self.length])
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn column(&self, name: &str) -> Result<Option<Field>> {
        match self.array(name) {
            None if self.names.iter().any(|listed| listed == name) => Err(lacking(name)),
            array => Ok(array.map(along_first_axis)),
        }
    }
}

impl DataFrame<'_> {
    fn array(&self, name: &str) -> Option<Array> {
        let part = |part: &str| array_at(self.group, &format!("{name}/{part}"));
        let nullable = || {
            let (values, mask) = (part("values")?, part("mask")?);
            let is_sound = values.shape() == mask.shape();
            is_sound.then(|| {
                if self.applies_masks {
                    Array::derived(vec![values, mask], masked)
                } else {
                    values
                }
            })
        };
        array_at(self.group, name)
            .or_else(nullable)
            .or_else(|| part("codes"))
    }
}

fn masked<'a>(mut inputs: Vec<Box<dyn Data + 'a>>) -> Box<dyn Data + 'a> {
    let (values, mask) = (inputs.remove(0), inputs.remove(0));
    let apply_mask = move |mut block: h5q_core::data::Block, slab: &Slab| {
        if !block.is_empty() {
            let flags = mask.read_block(slab)?.into_f64().unwrap_or_default();
            block.set_null(
                &flags
                    .into_iter()
                    .map(|flag| flag != 0.0)
                    .collect::<Vec<_>>(),
            );
        }
        Ok(block)
    };
    Box::new(Mapped::new(values, apply_mask).positional(true))
}
