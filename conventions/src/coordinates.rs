//! What all formats ask of a dataset that is to be an axis' coordinate.

use h5q_core::backend::Kind;
use h5q_core::data::{Coordinate, Spacing};
use h5q_core::{Property, Subject, Value};

use crate::file::{File, Node};

/// The dataset at a path from another, if it has a value for each index of an axis, or the edges of that many bins.
///
/// A netCDF dimension without a variable has a scale too, but that has no values.
pub(crate) fn listed_at(
    file: &File,
    dataset: &Subject<'_>,
    path: &str,
    length: u64,
) -> Option<Coordinate> {
    dataset.with_object_at(path, |holder| {
        // Whoever reads the coordinate gets its warnings.
        let (values, faults) = holder.capturing(|| holder.values());
        faults
            .into_iter()
            .filter(|fault| fault.kind() != h5q_core::FaultKind::Warning)
            .for_each(|error| holder.report(error));
        // A raw search gets the zeros that it stores.
        let values = values.filter(|_| {
            !file
                .node(holder.id())
                .is_ok_and(|node| is_bare_dimension(&node))
        })?;
        let spacing = match *values.shape() {
            [count] if count == length => Spacing::Listed,
            [count] if count.checked_sub(1) == Some(length) && values.is_numeric() => {
                Spacing::Edges
            }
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
        && node.text("NAME").is_some_and(|name| {
            name.starts_with("This is a netCDF dimension but not a netCDF variable")
        })
}
