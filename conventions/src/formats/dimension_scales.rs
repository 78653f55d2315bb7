//! HDF5's own names for axes: dimension scales and labels.

use h5q_core::data::{AuxiliaryCoordinate, Coordinate, Spacing};
use h5q_core::{Property, Subject, Value};

use crate::convention::Convention;
use crate::coordinates::{auxiliary_at, listed_at};
use crate::file::{File, Node, Result};
use crate::value::items;

pub(super) struct DimensionScales;

impl Convention for DimensionScales {
    fn coordinate(
        &self,
        file: &File,
        dataset: &Subject<'_>,
        axis: usize,
        length: u64,
    ) -> Option<Coordinate> {
        // The logical view of netCDF hides the attribute, so this reads the stored object.
        let path = scale_paths(&file.node(dataset.id()).ok()?)
            .into_iter()
            .nth(axis)??;
        // Along an axis that can grow, a scale that is one longer holds no edges: the dataset lags behind it.
        let can_grow = || {
            let limits = dataset.property(Property::Maxshape);
            limits.is_some_and(|limits| items(&limits).get(axis) == Some(&Value::Null))
        };
        listed_at(dataset, &path_in_search(file, dataset, &path)?, length)
            .filter(|coordinate| coordinate.spacing == Spacing::Listed || !can_grow())
    }

    fn auxiliary_coordinates(
        &self,
        file: &File,
        dataset: &Subject<'_>,
        shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        let node = file.node(dataset.id()).ok();
        let axes = node
            .as_ref()
            .and_then(|node| node.attribute("DIMENSION_LIST"));
        let mut found = Vec::new();
        for (axis, scales) in axes.iter().flat_map(items).enumerate() {
            found.extend(items(scales).iter().skip(1).filter_map(|scale| {
                let path = path_in_search(file, dataset, scale.as_text()?)?;
                auxiliary_at(dataset, shape, &path, |_, _| Some(vec![axis]))
            }));
        }
        found
    }

    fn dimensions(&self, _: &File, dataset: &Node<'_>) -> Result<Option<Value<'static>>> {
        let scales = scale_paths(dataset);
        let labels = dataset.attribute("DIMENSION_LABELS").unwrap_or(Value::Null);
        let name = |axis: usize| {
            let scale = scales
                .get(axis)
                .and_then(|path| Some(last_part(path.as_ref()?)));
            let label = || {
                items(&labels)
                    .get(axis)?
                    .as_text()
                    .filter(|label| !label.is_empty())
            };
            scale
                .or_else(label)
                .map_or(Value::Null, |name| name.to_owned().into())
        };
        let names: Vec<_> = (0..dataset.shape().unwrap_or_default().len())
            .map(name)
            .collect();
        Ok(names
            .iter()
            .any(|name| *name != Value::Null)
            .then_some(Value::List(names)))
    }
}

/// The path from a dataset to one of its scales. Behind an external link, that is not the scale's own path.
fn path_in_search(file: &File, dataset: &Subject<'_>, own_path: &str) -> Option<String> {
    let scale = file.referent(&own_path.into()).ok()??.id;
    let beside = format!("../{}", last_part(own_path));
    [beside, own_path.to_owned()]
        .into_iter()
        .find(|path| dataset.with_object_at(path, |object| object.id()) == Some(scale))
}

/// The path of the first scale that is attached to each axis; empty if the dataset has no scales.
pub(super) fn scale_paths(dataset: &Node<'_>) -> Vec<Option<String>> {
    let Some(Value::List(axes)) = dataset.attribute("DIMENSION_LIST") else {
        return Vec::new();
    };
    axes.iter()
        .map(|scales| Some(items(scales).first()?.as_text()?.to_owned()))
        .collect()
}

pub(super) fn last_part(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}
