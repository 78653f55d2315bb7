//! From a dataset to a figure.

use anyhow::{Result, bail, ensure};
use h5q_engine::{Property, Value};

use h5q_engine::array::Selection;
use h5q_engine::data::{Batch, Order, Unwritten};
use h5q_engine::show::location;

use super::coordinates::{self, centres, label};
use super::figure::{Caption, Content, Figure, HeatMap, Point, Series};
use super::range::Scale;
use super::reduce::{Grid, Line};

/// Reading more would take minutes for one picture.
const MAX_ELEMENTS: u64 = 1 << 32;

pub(super) fn figure(selection: &Selection<'_>, scale: Scale) -> Result<Figure> {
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
    let caption = Caption {
        label: label(object),
        scale,
    };
    let is_logarithmic = scale == Scale::Logarithmic;
    // A number without a logarithm becomes a gap, as a missing one does.
    let scaled = |Batch {
                      block,
                      slab,
                      repeats,
                      ..
                  }| {
        let mut numbers = block.into_f64().unwrap_or_default();
        if is_logarithmic {
            numbers
                .iter_mut()
                .for_each(|number| *number = number.log10());
        }
        Ok((numbers, slab, repeats))
    };
    let check_drawn = |has_numbers: bool| {
        ensure!(
            has_numbers || scale != Scale::Logarithmic,
            "--log needs numbers above zero, and it has none"
        );
        Ok(())
    };
    match long_axes[..] {
        [] if shape.is_empty() => {
            bail!("it is a single number; `h5q get` prints it, and a plot needs 1 or 2 axes")
        }
        [] | [_] => {
            let axis = long_axes.first().copied().unwrap_or(0);
            let mut line = Line::new(count);
            selection.scan(
                Order::RowMajor,
                Unwritten::Once,
                scaled,
                |(numbers, _, repeats)| {
                    numbers
                        .into_iter()
                        .for_each(|number| line.push(number, repeats));
                    Ok(())
                },
            )?;
            let (positions, ys): (Vec<u64>, Vec<f64>) = line.finish().into_iter().unzip();
            let (x, xs) = coordinates::at(selection, axis, &positions)?;
            let points = points(xs, ys);
            check_drawn(!points.is_empty())?;
            let content = Content::Lines(vec![Series {
                name: title.clone(),
                points,
            }]);
            Ok(Figure {
                title,
                x,
                y: caption,
                content,
            })
        }
        [down, across] => {
            let mut grid = Grid::new([down, across].map(|axis| selection.axes()[axis].count()));
            selection.scan(
                Order::Stored,
                Unwritten::Once,
                scaled,
                |(numbers, slab, _)| {
                    grid.add([down, across].map(|axis| slab.spans()[axis]), &numbers);
                    Ok(())
                },
            )?;
            let (y, ys) = centres(selection, down, grid.cell[0])?;
            let (x, xs) = centres(selection, across, grid.cell[1])?;
            let cells = grid.finish();
            check_drawn(cells.iter().any(|cell| cell.is_finite()))?;
            Ok(Figure {
                title,
                x,
                y,
                content: Content::Map(HeatMap {
                    xs,
                    ys,
                    cells,
                    colour: caption,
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

/// A line breaks once wherever a coordinate or a value is missing.
fn points(xs: Vec<f64>, ys: Vec<f64>) -> Vec<Point> {
    let mut points: Vec<Point> = Vec::new();
    for point in xs.into_iter().zip(ys).map(|(x, y)| Point { x, y }) {
        if point.is_finite() {
            points.push(point);
        } else if points.last().is_some_and(|last| last.is_finite()) {
            points.push(Point {
                x: f64::NAN,
                y: f64::NAN,
            });
        }
    }
    points
}
