//! openPMD, for particles and meshes: `unitSI` turns a record's numbers into SI.

use crate::convention::{Convention, Dataset};
use crate::file::Result;
use crate::numbers::Conversion;
use crate::value::decimal;

pub(super) struct OpenPmd;

impl Convention for OpenPmd {
    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        let factor = dataset.node.attribute("unitSI").as_ref().and_then(decimal);
        Ok(factor
            .filter(|_| dataset.file.root_has("openPMD"))
            .map(|factor| Conversion {
                factor,
                ..Conversion::NONE
            }))
    }
}
