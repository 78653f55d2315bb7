//! ODIM, the weather radars' format: `data * gain + offset`, with `nodata` and `undetect` missing.

use h5q_core::Value;
use h5q_core::backend::Target;

use crate::convention::{Convention, Dataset};
use crate::file::{Fact, File, Node, Result};
use crate::numbers::Conversion;
use crate::value::decimal;

pub(super) struct Odim;

struct IsOdim(bool);

impl Fact for IsOdim {
    fn find(file: &File) -> Self {
        let root = file.store.root();
        let starts = |node: &Node<'_>, name, start| {
            node.text(name).is_some_and(|text| text.starts_with(start))
        };
        // Before version 2, only the root's `what` group names the format.
        let is_old = || {
            file.child(root, "what")
                .is_ok_and(|what| what.is_some_and(|what| starts(&what, "version", "H5rad")))
        };
        Self(
            file.node(root)
                .is_ok_and(|root| starts(&root, "Conventions", "ODIM_H5"))
                || is_old(),
        )
    }
}

impl Convention for Odim {
    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        if dataset.place.name != "data" || !dataset.file.fact::<IsOdim>().0 {
            return Ok(None);
        }
        let groups = dataset
            .place
            .ancestors
            .iter()
            // A quality field is another quantity than the data that it lies in, so it inherits nothing.
            .take(if is_quality(dataset)? { 1 } else { usize::MAX })
            .filter_map(|&group| dataset.file.child(group, "what").transpose());
        let groups = groups.collect::<Result<Vec<_>>>()?;
        let nearest = |name| {
            groups
                .iter()
                .find_map(|what| decimal(&what.attribute(name)?))
        };
        Ok(Some(Conversion {
            factor: nearest("gain").unwrap_or(1.0),
            offset: nearest("offset").unwrap_or(0.0),
            missing: ["nodata", "undetect"]
                .into_iter()
                .filter_map(nearest)
                .map(Value::from)
                .collect(),
            ..Conversion::NONE
        }))
    }
}

/// Whether the dataset's group is called `quality1`, `quality2` and so on.
fn is_quality(dataset: &Dataset<'_, '_>) -> Result<bool> {
    let [group, above, ..] = *dataset.place.ancestors else {
        return Ok(false);
    };
    let links = dataset.file.links(above)?;
    Ok(links
        .iter()
        .any(|(name, target)| *target == Target::Hard(group) && name.starts_with(b"quality")))
}
