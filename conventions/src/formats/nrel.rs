//! NREL's wind and solar resource files. As in their library `rex`, `scale_factor` divides unless there is an offset.

use crate::convention::{Convention, Dataset};
use crate::file::{Fact, File};
use crate::numbers::Conversion;
use crate::value::decimal;

pub(super) struct Nrel;

struct IsNrel(bool);

impl Fact for IsNrel {
    fn find(file: &File) -> Self {
        let child = |name| file.child(file.store.root(), name).ok().flatten();
        Self(
            child("meta").is_some_and(|meta| meta.dtype() == "compound")
                && child("time_index").is_some(),
        )
    }
}

impl Convention for Nrel {
    fn unpacking(&self, dataset: &Dataset<'_, '_>) -> Option<Conversion> {
        let number = |names: [&str; 2]| {
            names
                .into_iter()
                .find_map(|name| decimal(&dataset.node.attribute(name)?))
        };
        let scale = number(["scale_factor", "psm_scale_factor"]);
        let offset = number(["add_offset", "psm_add_offset"]);
        scale
            .or(offset)
            .filter(|_| dataset.file.fact::<IsNrel>().0)?;
        let scale = scale.unwrap_or(1.0);
        Some(match offset {
            Some(offset) if offset != 0.0 => Conversion {
                factor: scale,
                offset,
                ..Conversion::NONE
            },
            _ => Conversion {
                divisor: scale,
                ..Conversion::NONE
            },
        })
    }
}
