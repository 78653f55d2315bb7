//! NeXus: `(FIELD + FIELD_offset) * FIELD_scaling_factor` in an NXdata group, its axes, and NXlog.

use h5q_core::data::{AuxiliaryCoordinate, Coordinate};
use h5q_core::{Fault, FaultKind, Subject, Value};

use crate::convention::{Convention, Dataset};
use crate::coordinates::{auxiliary_at, listed_at, text_attribute};
use crate::file::{File, Node, Result};
use crate::numbers::{Conversion, numbers_in};
use crate::value::{decimal, items};

pub(super) struct Nexus;

impl Convention for Nexus {
    fn conversion(&self, dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
        let Some(group) = dataset.parent()? else {
            return Ok(None);
        };
        let (shift, factor) = match group.text("NX_class").as_deref() {
            Some("NXlog") => (
                None,
                dataset
                    .node
                    .attribute("scaling_factor")
                    .as_ref()
                    .and_then(decimal),
            ),
            Some("NXdata") => (
                number_beside(dataset, &group, "offset")?,
                number_beside(dataset, &group, "scaling_factor")?,
            ),
            _ => return Ok(None),
        };
        Ok(Some(Conversion {
            shift: shift.unwrap_or(0.0),
            factor: factor.unwrap_or(1.0),
            ..Conversion::NONE
        }))
    }

    fn coordinate(
        &self,
        _: &File,
        dataset: &Subject<'_>,
        axis: usize,
        length: u64,
    ) -> Option<Coordinate> {
        let name = dataset.with_object_at("..", |group| axis_name(group, dataset, axis))??;
        listed_at(dataset, &format!("../{name}"), length)
    }

    fn auxiliary_coordinates(
        &self,
        _: &File,
        dataset: &Subject<'_>,
        shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        let of_signal =
            |group: &Subject<'_>| is_signal_of(group, dataset).then(|| stated_axes(group));
        let fields = dataset.with_object_at("..", of_signal).flatten();
        let find =
            |(name, axes)| auxiliary_at(dataset, shape, &format!("../{name}"), |_, _| Some(axes));
        fields.into_iter().flatten().filter_map(find).collect()
    }

    fn amounts_of(&self, group: &Subject<'_>) -> Option<&'static str> {
        (text_attribute(group, "NX_class")? == "NXlog").then_some("value")
    }
}

/// The field `NAME_suffix` or, for the signal, the older field that is called just `suffix`.
fn number_beside(dataset: &Dataset<'_, '_>, group: &Node<'_>, suffix: &str) -> Result<Option<f64>> {
    let name = format!("{}_{suffix}", dataset.place.name);
    if let Some(field) = dataset.sibling(&name)? {
        let refusal = || {
            Fault::new(
                FaultKind::Unsupported,
                format_args!("{name} is not one number"),
            )
        };
        return single_number(&field)?.map(Some).ok_or_else(refusal);
    }
    let is_signal = match group.text("signal") {
        Some(signal) => signal == dataset.place.name,
        None => dataset.node.has("signal") || dataset.place.name == "data",
    };
    // A field of that plain name can also be an axis, so one that is no single number is no error.
    match is_signal
        .then(|| dataset.sibling(suffix))
        .transpose()?
        .flatten()
    {
        Some(field) if field.id != dataset.node.id => single_number(&field),
        _ => Ok(None),
    }
}

fn single_number(field: &Node<'_>) -> Result<Option<f64>> {
    let is_single = field
        .shape()
        .is_some_and(|shape| shape.iter().all(|&length| length == 1));
    Ok(if is_single {
        field.elements()?.first().and_then(decimal)
    } else {
        None
    })
}

/// Whether a group names a dataset as its signal, or as an auxiliary one.
fn is_signal_of(group: &Subject<'_>, dataset: &Subject<'_>) -> bool {
    let own_name = dataset.name().rsplit('/').next();
    ["signal", "auxiliary_signals"]
        .into_iter()
        .filter_map(|attribute| group.attribute(attribute))
        .any(|names| items(&names).iter().any(|name| name.as_text() == own_name))
}

/// The name of each field that has a `NAME_indices` in its group, with the signal's axes that those list.
fn stated_axes(group: &Subject<'_>) -> Vec<(String, Vec<usize>)> {
    let field = |attribute: &str| {
        let name = attribute.strip_suffix("_indices")?;
        let indices = numbers_in(&group.attribute(attribute)?)?;
        let axes = indices.iter().map(|index| index.as_int()?.try_into().ok());
        Some((name.to_owned(), axes.collect::<Option<_>>()?))
    };
    let attributes = group.attribute_types();
    attributes
        .iter()
        .filter_map(|(name, _)| field(name))
        .collect()
}

/// The name of the field that holds the coordinate of one axis of a group's signal.
fn axis_name(group: &Subject<'_>, signal: &Subject<'_>, axis: usize) -> Option<String> {
    let of_group = group
        .attribute("axes")
        .filter(|_| is_signal_of(group, signal));
    // Older files put both `signal` and `axes` on the dataset.
    let axes = of_group.or_else(|| signal.attribute("signal").and(signal.attribute("axes")))?;
    let stated_axis = |name: &str| {
        group
            .attribute(&format!("{name}_indices"))?
            .unwrapped()
            .as_int()
    };
    let is_on_axis = |(position, name): &(usize, String)| {
        name != "." && stated_axis(name).unwrap_or(*position as i128) == axis as i128
    };
    axis_names(&axes)
        .into_iter()
        .enumerate()
        .find(is_on_axis)
        .map(|(_, name)| name)
}

/// `axes` is a list of names, or one text with `:` or `,` between them.
fn axis_names(axes: &Value<'_>) -> Vec<String> {
    match axes {
        Value::List(items) => items.iter().flat_map(axis_names).collect(),
        text => text
            .to_string()
            .trim_matches(['[', ']'])
            .split([':', ','])
            .map(|name| name.trim().to_owned())
            .collect(),
    }
}
