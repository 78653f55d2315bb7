//! The coordinates along a dataset's axes, and what to call them.

use anyhow::Result;
use h5q_engine::array::Selection;
use h5q_engine::data::{Slab, Span, Unwritten, Values};
use h5q_engine::{Property, Subject, TimeAxis, Value, text};

use super::figure::Caption;
use super::range::Scale;
use crate::report;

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

/// The coordinates, or else the indices, at some rising positions on one axis of a selection, and their caption.
pub(super) fn at(
    selection: &Selection<'_>,
    axis: usize,
    positions: &[u64],
) -> Result<(Caption, Vec<f64>)> {
    let object = selection.object();
    let indices: Vec<u64> = positions
        .iter()
        .map(|&position| selection.axes()[axis].index(position))
        .collect();
    let coordinate = object.coordinate(axis, selection.values().shape()[axis]);
    let read = coordinate.and_then(|coordinate| {
        object.with_object_at(&coordinate.path, |holder| {
            let values = coordinate.values(holder).ok().filter(Values::is_numeric)?;
            Some(pick(&values, &indices).map(|numbers| (caption(holder), numbers)))
        })?
    });
    read.unwrap_or_else(|| {
        Ok((
            index_caption(selection, axis),
            indices.into_iter().map(|index| index as f64).collect(),
        ))
    })
}

/// The numbers at some indices of an array with one axis. The indices either rise or fall.
fn pick(values: &Values<'_>, indices: &[u64]) -> Result<Vec<f64>> {
    let mut rising = indices.to_vec();
    rising.sort_unstable();
    let (Some(&first), Some(&last)) = (rising.first(), rising.last()) else {
        return Ok(Vec::new());
    };
    let mut wanted = rising.iter().peekable();
    let mut numbers = Vec::new();
    for batch in values.batches(
        &Slab::new(vec![Span {
            start: first,
            count: last - first + 1,
            step: 1,
        }]),
        Unwritten::Once,
    ) {
        let batch = batch?;
        let span = batch.slab.spans()[0];
        while let Some(index) = wanted.next_if(|&&index| index <= span.last()) {
            numbers.push(
                batch
                    .block
                    .get(((index - span.start) / batch.repeats) as usize)
                    .as_f64()
                    .unwrap_or(f64::NAN),
            );
        }
    }
    if rising != indices {
        numbers.reverse();
    }
    Ok(numbers)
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
) -> Result<(Caption, Vec<f64>)> {
    let taken = selection.axes()[axis];
    let firsts = (0..taken.count()).step_by(cell as usize);
    let ends: Vec<u64> = firsts
        .flat_map(|first| [first, (first + cell).min(taken.count()) - 1])
        .collect();
    let middles = |ends: &[f64]| {
        ends.chunks(2)
            .map(|pair| pair[0].midpoint(pair[1]))
            .collect::<Vec<_>>()
    };
    let (caption, coordinates) = at(selection, axis, &ends)?;
    let centres = middles(&coordinates);
    if centres.iter().all(|centre| centre.is_finite())
        && (centres.is_sorted_by(|a, b| a < b) || centres.is_sorted_by(|a, b| a > b))
    {
        return Ok((caption, centres));
    }
    report::warning(format_args!(
        "{} neither rises nor falls throughout, so the axis shows indices",
        caption.label
    ));
    let indices: Vec<f64> = ends
        .into_iter()
        .map(|position| taken.index(position) as f64)
        .collect();
    Ok((index_caption(selection, axis), middles(&indices)))
}
