//! HDF5's own names for axes: dimension scales and labels.

use h5q_core::data::Coordinate;
use h5q_core::{Subject, Value};

use crate::convention::Convention;
use crate::coordinates::listed_at;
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
        let scale = file.referent(&path.as_str().into()).ok()??.id;
        // Behind an external link, the scale's own path is not the one that the search has for it.
        let beside = format!("../{}", last_part(&path));
        let is_scale =
            |path: &&String| dataset.with_object_at(path, |object| object.id()) == Some(scale);
        listed_at(
            file,
            dataset,
            [&beside, &path].into_iter().find(is_scale)?,
            length,
        )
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
