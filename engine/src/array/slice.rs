//! Slices as NumPy writes them.

use std::fmt;

use h5q_core::data::Span;

use super::error::ArrayError;

/// The indices taken on one axis. It prints as a slice that takes the same ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    /// In rising order.
    pub(super) span: Span,
    pub(super) is_reversed: bool,
    /// Picked by one index, and so no axis of the result.
    pub(super) is_dropped: bool,
}

impl Axis {
    /// How many indices are taken.
    pub fn count(&self) -> u64 {
        self.span.count
    }

    /// The dataset's index for a position in the result.
    pub fn index(&self, position: u64) -> u64 {
        let steps = if self.is_reversed {
            self.span.count - 1 - position
        } else {
            position
        };
        self.span.start + self.span.step * steps
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span { start, count, step } = self.span;
        let Some(last) = count.checked_sub(1).map(|steps| start + steps * step) else {
            return write!(out, "0:0");
        };
        match (self.is_reversed, start) {
            (false, _) => write!(out, "{start}:{}:{step}", last + 1),
            (true, 0) => write!(out, "{last}::-{step}"),
            (true, _) => write!(out, "{last}:{}:-{step}", start - 1),
        }
    }
}

/// Why one part of a slice cannot work.
#[derive(Debug, thiserror::Error)]
enum Misfit {
    #[error("expected INDEX or START:STOP:STEP, with a step other than 0")]
    Malformed,
    #[error("out of range; the axis is empty, so only : works")]
    EmptyAxis,
    #[error("out of range; indices go from 0 to {}, or from -{length} to -1", .length - 1)]
    OutOfRange { length: i128 },
}

pub(super) fn parse(slice: &str, shape: &[u64]) -> Result<Vec<Axis>, ArrayError> {
    let bare = slice
        .trim()
        .trim_matches(['[', ']', '(', ')'])
        .trim_end_matches(',');
    let mut parts: Vec<&str> = bare
        .split(',')
        .map(str::trim)
        .filter(|_| !bare.is_empty())
        .collect();
    let ellipsis = parts.iter().position(|&part| part == "...");
    let given = parts.len() - usize::from(ellipsis.is_some());
    if given > shape.len() {
        return Err(ArrayError::TooManyIndices {
            given,
            shape: shape.to_vec(),
        });
    }
    parts.splice(
        ellipsis.map_or(given..given, |place| place..place + 1),
        vec![":"; shape.len() - given],
    );
    let parse_part = |(axis, part): (usize, &str)| {
        parse_axis(part, shape[axis].into()).map_err(|misfit| ArrayError::Slice {
            part: part.to_owned(),
            axis,
            shape: shape.to_vec(),
            reason: misfit.to_string(),
        })
    };
    parts.into_iter().enumerate().map(parse_part).collect()
}

fn parse_axis(part: &str, length: i128) -> Result<Axis, Misfit> {
    let number = |text: &str| match text.trim() {
        "" => Ok(None),
        digits => digits
            .parse::<i64>()
            .map(|number| Some(i128::from(number)))
            .map_err(|_| Misfit::Malformed),
    };
    match part.split(':').map(number).collect::<Result<Vec<_>, _>>()?[..] {
        [Some(index)] => {
            let span = Span {
                start: checked_index(index, length)? as u64,
                count: 1,
                step: 1,
            };
            Ok(Axis {
                span,
                is_reversed: false,
                is_dropped: true,
            })
        }
        [start, stop] => range(start, stop, 1, length),
        [start, stop, step] if step != Some(0) => range(start, stop, step.unwrap_or(1), length),
        _ => Err(Misfit::Malformed),
    }
}

fn from_start(index: i128, length: i128) -> i128 {
    if index < 0 { index + length } else { index }
}

fn checked_index(index: i128, length: i128) -> Result<i128, Misfit> {
    let misfit = if length == 0 {
        Misfit::EmptyAxis
    } else {
        Misfit::OutOfRange { length }
    };
    Some(from_start(index, length))
        .filter(|index| (0..length).contains(index))
        .ok_or(misfit)
}

fn range(
    start: Option<i128>,
    stop: Option<i128>,
    step: i128,
    length: i128,
) -> Result<Axis, Misfit> {
    // Going backwards, -1 stands for the place before the first index.
    let (outermost_start, outermost_stop) = if step > 0 {
        (0, length)
    } else {
        (length - 1, -1)
    };
    let clamped = |bound| {
        from_start(bound, length).clamp(
            outermost_start.min(outermost_stop),
            outermost_start.max(outermost_stop),
        )
    };
    let first = start.map_or(outermost_start, clamped);
    let end = stop.map_or(outermost_stop, clamped);
    let count = (((end - first) * step.signum()).max(0) + step.abs() - 1) / step.abs();
    // NumPy would give an empty array, which here would look like an empty dataset.
    if count == 0 && length > 0 {
        start
            .into_iter()
            .chain(stop)
            .try_for_each(|bound| checked_index(bound, length).map(|_| ()))?;
    }
    let lowest = if count == 0 {
        0
    } else {
        first.min(first + (count - 1) * step)
    };
    let span = Span {
        start: lowest as u64,
        count: count as u64,
        step: step.unsigned_abs() as u64,
    };
    Ok(Axis {
        span,
        is_reversed: step < 0,
        is_dropped: false,
    })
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
            for axis in [axis, parse_axis(&axis.to_string(), 5).unwrap()] {
                let indices: Vec<_> = (0..axis.count())
                    .map(|position| axis.index(position))
                    .collect();
                assert_eq!(indices, *expected, "{slice}");
            }
        }
    }

    #[test]
    fn a_slice_that_cannot_work_says_what_would() {
        for (slice, hint) in [
            ("5", "0 to 4"),
            ("7:9", "0 to 4"),
            ("::0", "step"),
            ("a", "START"),
            ("0,0", "at most 1"),
        ] {
            assert!(
                parse(slice, &[5]).unwrap_err().to_string().contains(hint),
                "{slice}"
            );
        }
    }
}
