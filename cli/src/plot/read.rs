//! From a dataset, its attributes and its dimension scales to a figure.

use anyhow::{Result, bail, ensure};
use h5q_core::{Property, Subject, Value, text};
use h5q_engine::array::{Axis, Selection};
use h5q_engine::show::location;
use h5q_engine::{Searcher, Source};

use super::figure::{Content, Figure, HeatMap, Point, Series};
use super::reduce::{Grid, Line};
use crate::datasets::with_selection;
use crate::report;

/// Reading more would take minutes for one picture.
const MAX_ELEMENTS: u64 = 1 << 32;

pub(super) fn figure(selection: &Selection<'_>, searcher: &Searcher) -> Result<Figure> {
    let object = selection.object();
    let shape = selection.shape();
    let dtype = object
        .property(Property::Dtype)
        .unwrap_or(Value::Null)
        .to_string();
    let what = if dtype == "string"
        || dtype.starts_with("|S")
        || selection.values().characters().is_some()
    {
        "text"
    } else {
        &dtype
    };
    ensure!(
        selection.values().is_numeric() && !["array", "vlen"].contains(&what),
        "it holds {what}, and only numeric datasets can be plotted; `h5q get` prints it"
    );
    let count = shape
        .iter()
        .fold(1, |count: u64, &length| count.saturating_mul(length));
    ensure!(count > 0, "the shape {shape:?} has no elements to plot");
    ensure!(
        count <= MAX_ELEMENTS,
        "{count} elements are over the limit of 2^32; take a part with --slice 'START:STOP:STEP'"
    );
    let long_axes: Vec<usize> = (0..selection.axes().len())
        .filter(|&axis| selection.axes()[axis].count() > 1)
        .collect();
    let title = location(object);
    let label = label(object);
    match long_axes[..] {
        [] if shape.is_empty() => {
            bail!("it is a single number; `h5q get` prints it, and a plot needs 1 or 2 axes")
        }
        [] | [_] => {
            let axis = long_axes.first().copied().unwrap_or(0);
            let (x_label, points) = along(selection, axis, searcher, |xs| {
                let mut line = Line::new(count);
                for (x, y) in xs.zip(numbers(selection)) {
                    line.push(Point { x: x?, y: y? });
                }
                Ok(line.finish())
            })?;
            let content = Content::Lines(vec![Series {
                name: title.clone(),
                points,
            }]);
            Ok(Figure {
                title,
                x_label,
                y_label: label,
                content,
            })
        }
        [down, across] => {
            let mut grid = Grid::new([down, across].map(|axis| selection.axes()[axis].count()));
            numbers(selection).try_for_each(|number| number.map(|number| grid.push(number)))?;
            let (y_label, ys) = centres(selection, down, grid.cell[0], searcher)?;
            let (x_label, xs) = centres(selection, across, grid.cell[1], searcher)?;
            Ok(Figure {
                title,
                x_label,
                y_label,
                content: Content::Map(HeatMap {
                    xs,
                    ys,
                    cells: grid.finish(),
                    label,
                }),
            })
        }
        _ => {
            let slice = format!("{}:,:", "0,".repeat(selection.axes().len() - 2));
            bail!(
                "the shape {shape:?} has more than 2 axes; pick a plane, such as --slice '{slice}'"
            )
        }
    }
}

fn numbers(selection: &Selection<'_>) -> impl Iterator<Item = Result<f64>> {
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
fn label(object: &Subject<'_>) -> String {
    let text_of = |value: Value<'_>| {
        Some(text::escape(value.unwrapped().as_text()?.trim()).into_owned())
            .filter(|text| !text.is_empty())
    };
    let first = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| text_of(object.attribute(name)?))
    };
    let name = first(&["long_name", "standard_name"])
        .or_else(|| text_of(object.property(Property::Basename)?));
    let units = first(&["units", "unit", "Units"]).map(|units| format!(" [{units}]"));
    name.unwrap_or_default() + &units.unwrap_or_default()
}

/// Gives `read` the coordinates on an axis, from its dimension scale or else its indices. Returns their label too.
fn along<T>(
    selection: &Selection<'_>,
    axis: usize,
    searcher: &Searcher,
    read: impl Fn(&mut dyn Iterator<Item = Result<f64>>) -> Result<T>,
) -> Result<(String, T)> {
    let taken = selection.axes()[axis];
    let length = selection.values().shape()[axis];
    let from_scale = |scale: &Selection<'_>| {
        if scale.values().shape() != [length] || !scale.values().is_numeric() {
            return Ok(None);
        }
        let part = Selection::new(scale.object(), &taken.to_string())?;
        Ok(Some((label(scale.object()), read(&mut numbers(&part))?)))
    };
    let scaled = scale_of(selection.object(), axis)
        .map(|scale| with_selection(searcher, &scale, "...", from_scale));
    if let Some(scaled) = scaled.transpose()?.flatten() {
        return Ok(scaled);
    }
    Ok((
        index_label(selection, axis),
        read(&mut indices(taken).map(Ok))?,
    ))
}

/// The dataset with the coordinates of an axis: its dimension scale, or the variable named after its dimension.
fn scale_of(object: &Subject<'_>, axis: usize) -> Option<Source> {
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
    let path = candidates
        .iter()
        .find_map(|path| object.with_object_at(path, with_values))??;
    Some(Source::new(object.file()).at(path))
}

fn indices(axis: Axis) -> impl Iterator<Item = f64> {
    (0..axis.count()).map(move |position| axis.index(position) as f64)
}

fn index_label(selection: &Selection<'_>, axis: usize) -> String {
    if selection.axes().len() == 1 {
        "index".to_owned()
    } else {
        format!("index on axis {axis}")
    }
}

/// The coordinate of each row or column of a heat map whose cells are `cell` elements long.
fn centres(
    selection: &Selection<'_>,
    axis: usize,
    cell: u64,
    searcher: &Searcher,
) -> Result<(String, Vec<f64>)> {
    let average = |coordinates: &mut dyn Iterator<Item = Result<f64>>| {
        let mut centres = Vec::new();
        while let Some(first) = coordinates.next().transpose()? {
            let last = coordinates.take(cell as usize - 1).last().transpose()?;
            centres.push(first.midpoint(last.unwrap_or(first)));
        }
        Ok(centres)
    };
    let (label, centres) = along(selection, axis, searcher, average)?;
    if centres.iter().all(|centre| centre.is_finite())
        && (centres.is_sorted_by(|a, b| a < b) || centres.is_sorted_by(|a, b| a > b))
    {
        return Ok((label, centres));
    }
    report::warning(format_args!(
        "{label} neither rises nor falls throughout, so the axis shows indices"
    ));
    Ok((
        index_label(selection, axis),
        average(&mut indices(selection.axes()[axis]).map(Ok))?,
    ))
}
