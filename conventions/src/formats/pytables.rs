//! PyTables, and pandas on top of it: pickled attributes, times, and the stand-in for an empty array.

use std::ops::Bound::Included;

use h5q_core::Value;
use h5q_core::backend::{Data, Meaning};
use h5q_core::data::{Block, Column, Mapped, Mask, NumberType, Numbers, Presentation};

use crate::convention::{Claim, Convention, Dataset};
use crate::file::{Fact, File, Result};
use crate::numbers::{NOT_A_TIME, is_time_type};
use crate::pickle;

pub(super) struct PyTables;

struct IsPyTables(bool);

impl Fact for IsPyTables {
    fn find(file: &File) -> Self {
        Self(file.root_has("PYTABLES_FORMAT_VERSION"))
    }
}

impl Convention for PyTables {
    fn claim<'a>(
        &self,
        dataset: &Dataset<'a, '_>,
        stored: Box<dyn Data + 'a>,
    ) -> Result<Claim<'a>> {
        let Dataset { file, node, .. } = *dataset;
        if node.has("value_type") && node.has("shape") && file.fact::<IsPyTables>().0 {
            return Ok(Claim::Meant(Meaning::NoValues(
                "it is pandas' stand-in for an empty array, so it has no values",
            )));
        }
        if !matches!(&*node.dtype(), "compound" | "time" | "array" | "vlen") {
            return Ok(Claim::Declined(stored));
        }
        let empty = stored.empty_block();
        // pandas names the type of a table's column in the attribute NAME_dtype, and of its index in NAME_kind.
        let is_time = |name: &&str| {
            ["dtype", "kind"].iter().any(|suffix| {
                node.text(&format!("{name}_{suffix}"))
                    .is_some_and(|text| is_time_type(&text))
            })
        };
        let names = empty
            .records()
            .into_iter()
            .flat_map(|records| records.names());
        let time_columns: Vec<String> = names.filter(is_time).map(str::to_owned).collect();
        if time_columns.is_empty() && !has_timevals(&empty) {
            return Ok(Claim::Declined(stored));
        }
        let decode = move |mut block: Block, _: &_| {
            time_columns.iter().for_each(|name| {
                block.map_member(name, |column| column.map_leaves(mask_not_a_time))
            });
            Ok(timevals_as_seconds(block))
        };
        Ok(Claim::Declined(Box::new(Mapped::new(stored, decode))))
    }
    fn logical_attribute(&self, file: &File, stored: &Value<'_>) -> Option<Value<'static>> {
        let text = stored.as_text().filter(|text| text.ends_with('.'))?;
        file.fact::<IsPyTables>()
            .0
            .then(|| pickle::load(text.as_bytes()))?
    }
}

fn mask_not_a_time(mut times: Block) -> Block {
    if times.number_type() == Some(NumberType::I64) {
        let mut is_missing = Mask::all(times.len());
        times.retain_between(
            Included(&NOT_A_TIME),
            Included(&NOT_A_TIME),
            &mut is_missing,
        );
        times.set_missing(is_missing.flags());
    }
    times
}

fn has_timevals(block: &Block) -> bool {
    let leaves = block.leaves();
    let in_members = |records: &h5q_core::data::Records| {
        (0..records.names().len()).any(|index| has_timevals(&records.member(index)))
    };
    *leaves.presentation() == Presentation::Timeval || leaves.records().is_some_and(in_members)
}

/// A 64-bit time has the seconds in its upper half, and the microseconds in its lower one. Both have a sign.
fn timevals_as_seconds(block: Block) -> Block {
    block.map_leaves(|mut leaves| match leaves.column() {
        Column::Numbers(Numbers::I64(packed))
            if *leaves.presentation() == Presentation::Timeval =>
        {
            packed
                .iter()
                .map(|&bits| (bits >> 32) as f64 + f64::from(bits as i32) * 1e-6)
                .collect::<Vec<_>>()
                .into()
        }
        Column::Records(records) => {
            let types = leaves.take(&[]);
            let is_timed = |name: &&str| {
                types
                    .member(&[name])
                    .is_some_and(|member| has_timevals(&member))
            };
            let timed: Vec<String> = records
                .names()
                .filter(is_timed)
                .map(str::to_owned)
                .collect();
            timed
                .iter()
                .for_each(|name| leaves.map_member(name, timevals_as_seconds));
            leaves
        }
        _ => leaves,
    })
}
