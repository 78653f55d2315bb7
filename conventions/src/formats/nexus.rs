//! NeXus: in an NXdata group, `(FIELD + FIELD_offset) * FIELD_scaling_factor`.

use h5q_core::{Fault, FaultKind};

use crate::convention::{Convention, Dataset};
use crate::file::Result;
use crate::numbers::Conversion;
use crate::value::decimal;

pub(super) struct Nexus;

impl Convention for Nexus {
    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        let Some(&parent) = dataset.place.ancestors.first() else {
            return Ok(None);
        };
        if dataset.file.node(parent)?.text("NX_class").as_deref() != Some("NXdata") {
            return Ok(None);
        }
        let shift = number_beside(dataset, "offset")?.unwrap_or(0.0);
        Ok(Some(Conversion {
            shift,
            factor: number_beside(dataset, "scaling_factor")?.unwrap_or(1.0),
            ..Conversion::NONE
        }))
    }
}

fn number_beside(dataset: &Dataset<'_, '_>, suffix: &str) -> Result<Option<f64>> {
    let name = format!("{}_{suffix}", dataset.place.name);
    let Some(field) = dataset.sibling(&name)? else {
        return Ok(None);
    };
    let is_single = field
        .shape()
        .is_some_and(|shape| shape.iter().all(|&length| length == 1));
    let number = if is_single {
        field.elements()?.first().and_then(decimal)
    } else {
        None
    };
    number.map(Some).ok_or_else(|| {
        Fault::new(
            FaultKind::Unsupported,
            format_args!("{name} is not one number"),
        )
    })
}
