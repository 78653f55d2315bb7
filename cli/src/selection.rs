//! The datasets that `get` and `plot` are given, and the NumPy-style slice of each.

use std::io;
use std::path::Path;

use anyhow::{Result, anyhow, bail, ensure};
use h5q_backend::parse_location;
use h5q_core::backend::{Backend, Source};
use h5q_core::data::{Slab, Span, Values};
use h5q_core::{Fault, Search, Subject, Value};

use crate::{args, input, output, report};

impl args::Datasets {
    pub(crate) fn sources(&self) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for location in &self.locations {
            if location == "-" {
                sources.extend(input::read_locations(Path::new("-"))?);
            } else {
                sources.push(parse_location(location));
            }
        }
        Ok(sources)
    }
}

/// An open dataset, and the part of it that is wanted.
pub(crate) struct Selection<'a> {
    pub(crate) object: &'a Subject<'a>,
    pub(crate) values: Values<'a>,
    pub(crate) axes: Vec<Axis>,
}

/// The indices taken on one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    /// In rising order.
    span: Span,
    is_reversed: bool,
    /// Picked by one index, and so no axis of the result.
    is_dropped: bool,
}

impl Axis {
    pub(crate) fn len(&self) -> u64 {
        self.span.count
    }

    /// The dataset's index for a position in the result.
    pub(crate) fn index(&self, position: u64) -> u64 {
        self.span.start
            + self.span.step * if self.is_reversed { self.span.count - 1 - position } else { position }
    }
}

impl Selection<'_> {
    /// Opens a dataset for `read`. Its errors get the dataset's name, unless they are the output's.
    pub(crate) fn with<T>(
        (search, backend): (&Search, &dyn Backend),
        source: &Source,
        slice: Option<&str>,
        read: impl FnOnce(Selection<'_>) -> Result<T>,
    ) -> Result<T> {
        let (outcome, warnings) = search.inspect(backend, source, |object| {
            let open = || {
                let Some(values) = object.values() else {
                    bail!("it is a {}, not a dataset; `h5q dump` shows the datasets", object.kind().name());
                };
                let axes = parse_slice(slice.unwrap_or("..."), values.shape())?;
                read(Selection { object, values, axes })
            };
            open().map_err(|error| {
                if error.is::<io::Error>() { error } else { error.context(output::location(object)) }
            })
        })?;
        warnings.iter().for_each(report::problem);
        outcome
    }

    /// The shape of the result.
    pub(crate) fn shape(&self) -> Vec<u64> {
        self.axes.iter().filter(|axis| !axis.is_dropped).map(Axis::len).collect()
    }

    /// The result's elements in row-major order, a block at a time.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Result<Vec<Value<'static>>, Fault>> {
        self.slabs().map(|slab| {
            let mut elements = Vec::new();
            for block in self.values.blocks(&slab) {
                elements.extend(block?.into_values());
            }
            self.reverse(&slab, &mut elements);
            Ok(elements)
        })
    }

    /// As [`blocks`](Self::blocks), but the stored bytes.
    pub(crate) fn byte_blocks(&self) -> impl Iterator<Item = Result<Vec<u8>, Fault>> {
        self.slabs().map(|slab| {
            let mut bytes = self.values.stored().read_bytes(&slab)?;
            self.reverse(&slab, &mut bytes);
            Ok(bytes)
        })
    }

    /// Cuts the result into blocks, and gives the part of the dataset that each comes from.
    fn slabs(&self) -> impl Iterator<Item = Slab> {
        /// An element takes far more room as a value than as stored.
        const MOST: u64 = 1 << 20;
        let lengths: Vec<u64> = self.axes.iter().map(Axis::len).collect();
        Slab::whole(&lengths).blocks(self.values.stored().block_length().min(MOST)).map(|block| {
            let source = |(part, axis): (&Span, &Axis)| {
                let start = axis.index(part.start).min(axis.index(part.start + part.count - 1));
                Span { start, count: part.count, step: axis.span.step }
            };
            Slab::new(block.spans().iter().zip(&self.axes).map(source).collect())
        })
    }

    fn reverse<T>(&self, slab: &Slab, items: &mut [T]) {
        let mut length = items.len();
        for (span, axis) in slab.spans().iter().zip(&self.axes) {
            let inner = length / span.count as usize;
            if axis.is_reversed && inner > 0 {
                items.chunks_mut(length).for_each(<[T]>::reverse);
                items.chunks_mut(inner).for_each(<[T]>::reverse);
            }
            length = inner;
        }
    }
}

fn parse_slice(slice: &str, shape: &[u64]) -> Result<Vec<Axis>> {
    let bare = slice.trim().trim_matches(['[', ']', '(', ')']).trim_end_matches(',');
    let mut parts: Vec<&str> = bare.split(',').map(str::trim).filter(|_| !bare.is_empty()).collect();
    let ellipsis = parts.iter().position(|&part| part == "...");
    let given = parts.len() - usize::from(ellipsis.is_some());
    ensure!(
        given <= shape.len(),
        "the slice has {given} indices, but the shape {shape:?} takes at most {}",
        shape.len()
    );
    parts.splice(ellipsis.map_or(given..given, |at| at..at + 1), vec![":"; shape.len() - given]);
    let axis = |(number, (part, &length)): (usize, (&str, &u64))| {
        parse_axis(part, length.into())
            .map_err(|why| anyhow!("slice {part:?} on axis {number} of shape {shape:?}: {why}"))
    };
    parts.into_iter().zip(shape).enumerate().map(axis).collect()
}

fn parse_axis(part: &str, length: i128) -> Result<Axis> {
    let number = |text: &str| match text.trim() {
        "" => Ok(None),
        digits => digits.parse::<i64>().map(|it| Some(i128::from(it))),
    };
    let from_start = |index: i128| if index < 0 { index + length } else { index };
    let out_of_range = || match length {
        0 => anyhow!("out of range; the axis is empty, so only : works"),
        _ => anyhow!("out of range; indices go from 0 to {}, or from -{length} to -1", length - 1),
    };
    let (start, stop, step) = match part.split(':').map(number).collect::<Result<Vec<_>, _>>().as_deref() {
        Ok(&[Some(index)]) if (0..length).contains(&from_start(index)) => {
            let span = Span { start: from_start(index) as u64, count: 1, step: 1 };
            return Ok(Axis { span, is_reversed: false, is_dropped: true });
        }
        Ok([Some(_)]) => return Err(out_of_range()),
        Ok(&[start, stop]) => (start, stop, 1),
        Ok(&[start, stop, step]) if step != Some(0) => (start, stop, step.unwrap_or(1)),
        _ => bail!("expected INDEX or START:STOP:STEP, with a step other than 0"),
    };
    let (low, high) = if step > 0 { (0, length) } else { (-1, length - 1) };
    let clamped = |bound: Option<i128>, absent| bound.map_or(absent, |it| from_start(it).clamp(low, high));
    let (first, end) =
        (clamped(start, if step > 0 { low } else { high }), clamped(stop, if step > 0 { high } else { low }));
    let count = (((end - first) * step.signum()).max(0) + step.abs() - 1) / step.abs();
    // NumPy would give an empty array, which here would look like an empty dataset.
    if count == 0
        && length > 0
        && [start, stop].into_iter().flatten().any(|it| !(0..length).contains(&from_start(it)))
    {
        return Err(out_of_range());
    }
    let start = if count == 0 { 0 } else { first.min(first + (count - 1) * step) };
    let span = Span { start: start as u64, count: count as u64, step: step.unsigned_abs() as u64 };
    Ok(Axis { span, is_reversed: step < 0, is_dropped: false })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_pick_what_numpy_picks() {
        let cases: &[(&str, &[u64])] = &[
            (":", &[0, 1, 2, 3, 4]),
            ("-1", &[4]),
            ("1:100:2", &[1, 3]),
            ("-2:", &[3, 4]),
            ("::-2", &[4, 2, 0]),
            ("3:0:-1", &[3, 2, 1]),
            ("100:-100:-3", &[4, 1]),
            ("2:2", &[]),
        ];
        for (slice, expected) in cases {
            let axis = parse_axis(slice, 5).unwrap();
            assert_eq!((0..axis.len()).map(|it| axis.index(it)).collect::<Vec<_>>(), *expected, "{slice}");
        }
    }

    #[test]
    fn a_slice_that_cannot_work_says_what_would() {
        for (slice, hint) in
            [("5", "0 to 4"), ("7:9", "0 to 4"), ("::0", "step"), ("a", "START"), ("0,0", "at most 1")]
        {
            assert!(parse_slice(slice, &[5]).unwrap_err().to_string().contains(hint), "{slice}");
        }
    }
}
