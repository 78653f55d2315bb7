//! HDF-EOS5, for NASA's satellites: `stored * ScaleFactor + Offset`, with `MissingValue` missing.

use h5q_core::Value;

use crate::convention::{Convention, Dataset};
use crate::file::{Fact, File, Result};
use crate::numbers::{Conversion, numbers_in};
use crate::value::decimal;

pub(super) struct HdfEos;

struct IsHdfEos(bool);

impl Fact for IsHdfEos {
    fn find(file: &File) -> Self {
        Self(
            file.child(file.store.root(), "HDFEOS")
                .is_ok_and(|group| group.is_some()),
        )
    }
}

impl Convention for HdfEos {
    fn implied_fills(&self, dataset: &Dataset<'_, '_>) -> Vec<Value<'static>> {
        let fills = dataset
            .node
            .attribute("MissingValue")
            .filter(|_| dataset.file.fact::<IsHdfEos>().0);
        fills.as_ref().and_then(numbers_in).unwrap_or_default()
    }

    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        let number =
            |name| decimal(&dataset.node.attribute(name)?).filter(|number| number.is_finite());
        let (factor, offset) = (number("ScaleFactor"), number("Offset"));
        // A product that also has CF's attributes says the same thing twice, and those have been applied.
        let is_unpacked = || dataset.node.has("scale_factor") || dataset.node.has("add_offset");
        if factor.or(offset).is_none() || is_unpacked() || !dataset.file.fact::<IsHdfEos>().0 {
            return Ok(None);
        }
        let offset = offset.unwrap_or(0.0);
        let caveat = "Offset is added after ScaleFactor, but some products subtract it first; see this one's documentation";
        Ok(Some(Conversion {
            factor: factor.unwrap_or(1.0),
            offset,
            caveat: (offset != 0.0).then_some(caveat),
            ..Conversion::NONE
        }))
    }
}
