//! The attributes by which a dataset names its auxiliary coordinates: CF's `coordinates`, and h5rdmtoolbox's `COORDINATES`.

use h5q_core::data::AuxiliaryCoordinate;
use h5q_core::{Property, Subject, Value};

use crate::convention::Convention;
use crate::coordinates::auxiliary_at;
use crate::file::File;
use crate::value::items;

pub(super) struct Cf;

impl Convention for Cf {
    fn auxiliary_coordinates(
        &self,
        _: &File,
        dataset: &Subject<'_>,
        shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        let lists = ["coordinates", "COORDINATES"].map(|name| dataset.attribute(name));
        let texts = lists.iter().flatten().flat_map(items);
        // ICESat-2 and others put commas between the names.
        let names = texts
            .filter_map(Value::as_text)
            .flat_map(|text| text.split(|it: char| it.is_whitespace() || it == ','))
            .filter(|name| !name.is_empty());
        let axes_of = |holder: &Subject<'_>, own_shape: &[u64]| match (
            dimensions(dataset, shape),
            dimensions(holder, own_shape),
        ) {
            (Some(names), Some(own_names)) => axes_with(&own_names, &names),
            _ if own_shape == shape => Some((0..shape.len()).collect()),
            _ => axes_with(own_shape, shape),
        };
        let find = |name: &str| auxiliary_at(dataset, shape, &resolve(dataset, name)?, axes_of);
        names.filter_map(find).collect()
    }
}

/// The path from a dataset to one that it names. A bare name is looked for in its own group and then in those above.
fn resolve(dataset: &Subject<'_>, name: &str) -> Option<String> {
    if name.starts_with('/') {
        return Some(name.to_owned());
    }
    (1..=dataset.name().matches('/').count())
        .map(|levels| "../".repeat(levels) + name)
        .find(|path| dataset.with_object_at(path, |_| ()).is_some())
}

/// The name of each axis of a dataset's values, if all have one. Characters that are joined into texts have no axis.
fn dimensions(dataset: &Subject<'_>, shape: &[u64]) -> Option<Vec<String>> {
    if shape.is_empty() {
        return Some(Vec::new());
    }
    let names = dataset.property(Property::Dims)?;
    items(&names)
        .get(..shape.len())?
        .iter()
        .map(|name| name.as_text().map(str::to_owned))
        .collect()
}

/// For each wanted name or length, the one axis that has it; `None` if none has, or several.
fn axes_with<T: PartialEq>(wanted: &[T], of_axes: &[T]) -> Option<Vec<usize>> {
    let only_axis = |wanted: &T| {
        let mut fitting = (0..of_axes.len()).filter(|&axis| of_axes[axis] == *wanted);
        fitting.next().filter(|_| fitting.next().is_none())
    };
    wanted.iter().map(only_axis).collect()
}
