//! What all formats ask of a dataset that is to be a coordinate.

use h5q_core::backend::Kind;
use h5q_core::data::{AuxiliaryCoordinate, Coordinate, Spacing};
use h5q_core::{FaultKind, Property, Subject, Value};

use crate::file::Node;

/// Starts the `NAME` of the dimension scale that netCDF-4 writes for a dimension without a variable.
const BARE_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";

/// The dataset at a path from another, if it has a value for each index of an axis, or the edges of that many bins.
pub(crate) fn listed_at(dataset: &Subject<'_>, path: &str, length: u64) -> Option<Coordinate> {
    dataset.with_object_at(path, |holder| {
        let (shape, is_numeric) = shape_of_labels(holder)?;
        let spacing = match shape[..] {
            [count] if count == length => Spacing::Listed,
            [count] if count.checked_sub(1) == Some(length) && is_numeric => Spacing::Edges,
            _ => return None,
        };
        Some(Coordinate::new(
            holder.name().rsplit('/').next()?,
            holder.name(),
            spacing,
            length,
        ))
    })?
}

/// The dataset at a path from another of this shape, if it has one value for each index of some of that one's axes.
///
/// `axes_of` gets the dataset at the path and its shape, and says which axes those are.
pub(crate) fn auxiliary_at(
    dataset: &Subject<'_>,
    shape: &[u64],
    path: &str,
    axes_of: impl FnOnce(&Subject<'_>, &[u64]) -> Option<Vec<usize>>,
) -> Option<AuxiliaryCoordinate> {
    dataset.with_object_at(path, |holder| {
        let (own_shape, _) = shape_of_labels(holder)?;
        let axes = axes_of(holder, &own_shape)?;
        let lengths = axes.iter().map(|&axis| shape.get(axis));
        let are_distinct = (0..axes.len()).all(|at| !axes[..at].contains(&axes[at]));
        (are_distinct && lengths.eq(own_shape.iter().map(Some)))
            .then(|| AuxiliaryCoordinate::new(holder.name(), axes))
    })?
}

/// The shape of a dataset's values, and whether they are numbers; `None` if it has none that could be labels.
fn shape_of_labels(holder: &Subject<'_>) -> Option<(Vec<u64>, bool)> {
    // In a raw search, a bare dimension has values: the zeros that were never written.
    if text_attribute(holder, "NAME").is_some_and(|name| name.starts_with(BARE_DIMENSION)) {
        return None;
    }
    // Whoever reads the coordinate gets its warnings.
    let (values, faults) = holder.capturing(|| holder.values());
    faults
        .into_iter()
        .filter(|fault| fault.kind() != FaultKind::Warning)
        .for_each(|error| holder.report(error));
    values.map(|values| (values.shape().to_vec(), values.is_numeric()))
}

/// An attribute's one text.
pub(crate) fn text_attribute(object: &Subject<'_>, name: &str) -> Option<String> {
    object
        .attribute(name)?
        .unwrapped()
        .as_text()
        .map(str::to_owned)
}

/// Whether a dataset is only the empty scale of a netCDF dimension that has no variable.
pub(crate) fn is_bare_dimension(node: &Node<'_>) -> bool {
    let has_one_axis = || {
        matches!(
            node.object.property(Property::Ndim),
            Ok(Some(Value::Int(1)))
        )
    };
    node.kind() == Kind::Dataset
        && has_one_axis()
        && node
            .text("NAME")
            .is_some_and(|name| name.starts_with(BARE_DIMENSION))
}
