//! From a dataset to a figure.

use anyhow::{Result, bail, ensure};
use h5q_core::{Property, Value};

use h5q_engine::array::Selection;
use h5q_engine::show::location;

use super::coordinates::{PlottedFile, along, centres, label, numbers};
use super::figure::{Caption, Content, Figure, HeatMap, Point, Series};
use super::range::Scale;
use super::reduce::{Grid, Line};

/// Reading more would take minutes for one picture.
const MAX_ELEMENTS: u64 = 1 << 32;

pub(super) fn figure(
    selection: &Selection<'_>,
    scale: Scale,
    file: PlottedFile<'_>,
) -> Result<Figure> {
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
    // A number without a logarithm becomes a gap, as a missing one does.
    let scaled = |number: f64| {
        if scale == Scale::Logarithmic {
            number.log10()
        } else {
            number
        }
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
            let (x, points) = along(selection, axis, file, |xs| {
                let mut line = Line::new(count);
                for (x, y) in xs.zip(numbers(selection)) {
                    line.push(Point {
                        x: x?,
                        y: scaled(y?),
                    });
                }
                Ok(line.finish())
            })?;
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
            numbers(selection)
                .try_for_each(|number| number.map(|number| grid.push(scaled(number))))?;
            let (y, ys) = centres(selection, down, grid.cell[0], file)?;
            let (x, xs) = centres(selection, across, grid.cell[1], file)?;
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
