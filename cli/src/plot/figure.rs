//! What is to be drawn, whatever draws it.

/// Where the line breaks, a coordinate is not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

impl Point {
    pub(super) fn is_finite(self) -> bool {
        self.x.is_finite() && self.y.is_finite()
    }
}

/// What the two axes of a figure cover.
#[derive(Clone, Copy)]
pub(super) struct Ranges {
    pub(super) x: Range,
    pub(super) y: Range,
}

/// A round number on an axis.
pub(super) struct Tick {
    /// Where it lies, from 0 at the axis' low end to 1 at its high one.
    pub(super) fraction: f64,
    pub(super) label: String,
}

pub(super) struct Figure {
    pub(super) title: String,
    pub(super) x_label: String,
    pub(super) y_label: String,
    pub(super) content: Content,
}

pub(super) enum Content {
    Lines(Vec<Series>),
    Map(HeatMap),
}

pub(super) struct Series {
    pub(super) name: String,
    pub(super) points: Vec<Point>,
}

pub(super) struct HeatMap {
    /// The centres of the columns and of the rows; each rises or falls throughout.
    pub(super) xs: Vec<f64>,
    pub(super) ys: Vec<f64>,
    /// Row by row; NaN where there is no number.
    pub(super) cells: Vec<f64>,
    pub(super) label: String,
}

impl Figure {
    /// Lines with the same axes share a figure: metres and pascals do not belong on one scale.
    pub(super) fn add(figures: &mut Vec<Self>, mut new: Self) {
        for old in figures
            .iter_mut()
            .filter(|old| old.x_label == new.x_label && old.y_label == new.y_label)
        {
            if let (Content::Lines(present), Content::Lines(more)) =
                (&mut old.content, &mut new.content)
            {
                present.append(more);
                old.title = format!("{} datasets", present.len());
                return;
            }
        }
        figures.push(new);
    }

    pub(super) fn ranges(&self) -> Ranges {
        match &self.content {
            Content::Lines(lines) => {
                let points = || lines.iter().flat_map(|line| &line.points);
                Ranges {
                    x: Range::of(points().map(|point| point.x)),
                    y: Range::of(points().map(|point| point.y)),
                }
            }
            Content::Map(map) => Ranges {
                x: Range::of(edges(&map.xs)),
                y: Range::of(edges(&map.ys)),
            },
        }
    }
}

impl Series {
    /// The unbroken stretches of the line.
    pub(super) fn stretches(&self) -> impl Iterator<Item = &[Point]> {
        self.points
            .split(|point| !point.is_finite())
            .filter(|stretch| !stretch.is_empty())
    }
}

impl HeatMap {
    pub(super) fn range(&self) -> Range {
        Range::of(self.cells.iter().copied())
    }

    /// The number in the cell nearest to a point, if it has one.
    pub(super) fn at(&self, x: f64, y: f64) -> Option<f64> {
        Some(self.cells[nearest(&self.ys, y) * self.xs.len() + nearest(&self.xs, x)])
            .filter(|number| number.is_finite())
    }
}

fn nearest(centres: &[f64], position: f64) -> usize {
    let rises = centres[0] <= centres[centres.len() - 1];
    let after = centres
        .partition_point(|&centre| (centre < position) == rises)
        .min(centres.len() - 1);
    let before = after.saturating_sub(1);
    if (centres[before] - position).abs() <= (centres[after] - position).abs() {
        before
    } else {
        after
    }
}

/// The outer edges of the first and the last cell.
pub(super) fn edges(centres: &[f64]) -> [f64; 2] {
    let last = centres.len() - 1;
    [(0, last.min(1)), (last, last.saturating_sub(1))]
        .map(|(end, inner)| centres[end] + (centres[end] - centres[inner]) / 2.0)
}

/// A stretch of an axis that is never empty.
#[derive(Clone, Copy)]
pub(super) struct Range {
    low: f64,
    high: f64,
}

impl Range {
    fn of(numbers: impl IntoIterator<Item = f64>) -> Self {
        let finite = numbers.into_iter().filter(|number| number.is_finite());
        match finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), number| {
            (low.min(number), high.max(number))
        }) {
            (low, high) if low > high => Self {
                low: 0.0,
                high: 1.0,
            },
            (low, high) if (high / 2.0 - low / 2.0).is_normal() => Self { low, high },
            (only, _) => {
                let margin = if only.abs() < 1e-300 {
                    1.0
                } else {
                    only.abs() / 10.0
                };
                Self {
                    low: (only - margin).max(f64::MIN),
                    high: (only + margin).min(f64::MAX),
                }
            }
        }
    }

    /// From 0 at the low end to 1 at the high one. Halving first keeps the widest range finite.
    pub(super) fn fraction(self, number: f64) -> f64 {
        (number / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)
    }

    pub(super) fn at(self, fraction: f64) -> f64 {
        self.low * (1.0 - fraction) + self.high * fraction
    }

    /// At most `most` round numbers and one.
    pub(super) fn ticks(self, most: usize) -> Vec<Tick> {
        let rough = (self.high / 2.0 - self.low / 2.0) / most.max(2) as f64 * 2.0;
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|&number| number >= rough)
            .unwrap_or(10.0 * decade);
        let first = (self.low / step).ceil();
        let numbers = (0..=most).map(|index| (first + index as f64) * step);
        let digits = (self.high.abs().max(self.low.abs()) / decade)
            .log10()
            .clamp(0.0, 15.0) as usize;
        numbers
            .map(|number| Tick {
                fraction: self.fraction(number),
                label: label(number, digits),
            })
            .filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction))
            .collect()
    }
}

fn label(number: f64, digits: usize) -> String {
    let rounded: f64 = format!("{number:.digits$e}").parse().unwrap_or(number);
    let is_plain = rounded == 0.0
        || (1e-4..1e7).contains(&rounded.abs())
        || digits > 4 && (1.0..1e15).contains(&rounded.abs());
    if is_plain {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
