//! The coordinates along a dataset's axes, and what to call them.

use anyhow::Result;
use h5q_core::{Property, Subject, Value, text};
use h5q_domain::TimeAxis;
use h5q_engine::array::{Axis, Selection};
use h5q_engine::{Searcher, Source};

use super::figure::Caption;
use super::nxdata;
use super::range::Scale;
use crate::datasets::with_selection;
use crate::report;

/// The file of the plotted dataset, which holds its coordinates too.
#[derive(Clone, Copy)]
pub(super) struct PlottedFile<'a> {
    pub(super) searcher: &'a Searcher,
    pub(super) source: &'a Source,
}

/// The most edges of bins that are held, to work out their middles.
const MAX_EDGES: u64 = 1 << 24;

pub(super) fn numbers(selection: &Selection<'_>) -> impl Iterator<Item = Result<f64>> {
    selection.blocks().flat_map(|block| {
        let (elements, fault) = block.map_or_else(
            |fault| (Vec::new(), Some(fault)),
            |elements| (elements, None),
        );
        elements
            .into_iter()
            .map(|element| Ok(element.as_f64().unwrap_or(f64::NAN)))
            .chain(fault.map(|fault| Err(fault.into())))
    })
}

/// `long_name [units]`, or the nearest that the attributes allow.
pub(super) fn label(object: &Subject<'_>) -> String {
    name(object)
        + &units(object)
            .map(|units| format!(" [{units}]"))
            .unwrap_or_default()
}

fn name(object: &Subject<'_>) -> String {
    let basename = || text_of(object.property(Property::Basename)?);
    first_text(object, &["long_name", "standard_name"])
        .or_else(basename)
        .unwrap_or_default()
}

fn units(object: &Subject<'_>) -> Option<String> {
    text_of(object.unit()?)
}

fn first_text(object: &Subject<'_>, attributes: &[&str]) -> Option<String> {
    attributes
        .iter()
        .find_map(|name| text_of(object.attribute(name)?))
}

fn text_of(value: Value<'_>) -> Option<String> {
    Some(text::escape(value.unwrapped().as_text()?.trim()).into_owned())
        .filter(|text| !text.is_empty())
}

/// A CF time axis shows dates, so its label needs no units.
fn caption(coordinates: &Subject<'_>) -> Caption {
    let calendar = first_text(coordinates, &["calendar"]).unwrap_or_default();
    match units(coordinates).and_then(|units| TimeAxis::new(&units, &calendar)) {
        Some(axis) => Caption {
            label: name(coordinates),
            scale: Scale::Time(axis),
        },
        None => Caption {
            label: label(coordinates),
            scale: Scale::Linear,
        },
    }
}

/// Gives `read` the coordinates on an axis, from its dimension scale or else its indices. Returns their caption too.
pub(super) fn along<T>(
    selection: &Selection<'_>,
    axis: usize,
    file: PlottedFile<'_>,
    read: impl Fn(&mut dyn Iterator<Item = Result<f64>>) -> Result<T>,
) -> Result<(Caption, T)> {
    let taken = selection.axes()[axis];
    let length = selection.values().shape()[axis];
    let from_scale = |scale: Selection<'_>| {
        let result = match *scale.values().shape() {
            _ if !scale.values().is_numeric() => return Ok(None),
            [count] if count == length => read(&mut numbers(&Selection::new(
                scale.object(),
                &taken.to_string(),
            )?))?,
            // A histogram's axis holds the edges of its bins.
            [count] if count == length + 1 && count <= MAX_EDGES => {
                let edges: Vec<f64> = numbers(&scale).collect::<Result<_>>()?;
                let middle = |bin: f64| Ok(edges[bin as usize].midpoint(edges[bin as usize + 1]));
                read(&mut indices(taken).map(middle))?
            }
            _ => return Ok(None),
        };
        Ok(Some((caption(scale.object()), result)))
    };
    let scaled = scale_of(selection.object(), axis).map(|path| {
        with_selection(
            file.searcher,
            &file.source.clone().at(path),
            "...",
            from_scale,
        )
    });
    if let Some(scaled) = scaled.transpose()?.flatten() {
        return Ok(scaled);
    }
    Ok((
        index_caption(selection, axis),
        read(&mut indices(taken).map(Ok))?,
    ))
}

/// The dataset with the coordinates of an axis: its dimension scale, its NXdata axis, or the variable named after its
/// dimension.
fn scale_of(object: &Subject<'_>, axis: usize) -> Option<String> {
    let on_axis = |list| match list? {
        Value::List(axes) => axes.into_iter().nth(axis),
        _ => None,
    };
    let attached = on_axis(object.attribute("DIMENSION_LIST")).and_then(|scales| match scales {
        Value::List(scales) => scales.into_iter().next(),
        _ => None,
    });
    let candidates: Vec<String> = match attached {
        Some(path) => vec![path.as_text()?.to_owned()],
        None if let Some(name) = nxdata::axis_name(object, axis) => vec![format!("../{name}")],
        None => {
            let dimension = on_axis(object.property(Property::Dims))?;
            let name = dimension.as_text()?;
            (1..=object.name().matches('/').count())
                .map(|levels| "../".repeat(levels) + name)
                .collect()
        }
    };
    // A netCDF dimension without coordinates has a scale too, but that has no values.
    let with_values = |scale: &Subject<'_>| scale.values().map(|_| scale.name().to_owned());
    candidates
        .iter()
        .find_map(|path| object.with_object_at(path, with_values))?
}

fn indices(axis: Axis) -> impl Iterator<Item = f64> {
    (0..axis.count()).map(move |position| axis.index(position) as f64)
}

fn index_caption(selection: &Selection<'_>, axis: usize) -> Caption {
    let label = if selection.axes().len() == 1 {
        "index".to_owned()
    } else {
        format!("index on axis {axis}")
    };
    Caption {
        label,
        scale: Scale::Linear,
    }
}

/// The coordinate of each row or column of a heat map whose cells are `cell` elements long.
pub(super) fn centres(
    selection: &Selection<'_>,
    axis: usize,
    cell: u64,
    file: PlottedFile<'_>,
) -> Result<(Caption, Vec<f64>)> {
    let average = |coordinates: &mut dyn Iterator<Item = Result<f64>>| {
        let mut centres = Vec::new();
        while let Some(first) = coordinates.next().transpose()? {
            let last = coordinates.take(cell as usize - 1).last().transpose()?;
            centres.push(first.midpoint(last.unwrap_or(first)));
        }
        Ok(centres)
    };
    let (caption, centres) = along(selection, axis, file, average)?;
    if centres.iter().all(|centre| centre.is_finite())
        && (centres.is_sorted_by(|a, b| a < b) || centres.is_sorted_by(|a, b| a > b))
    {
        return Ok((caption, centres));
    }
    report::warning(format_args!(
        "{} neither rises nor falls throughout, so the axis shows indices",
        caption.label
    ));
    Ok((
        index_caption(selection, axis),
        average(&mut indices(selection.axes()[axis]).map(Ok))?,
    ))
}
