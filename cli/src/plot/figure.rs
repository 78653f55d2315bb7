//! What is to be drawn, whatever draws it.

use super::range::{Range, Scale};

/// What an axis shows.
#[derive(Clone, PartialEq)]
pub(super) struct Caption {
    pub(super) label: String,
    pub(super) scale: Scale,
}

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

pub(super) struct Figure {
    pub(super) title: String,
    pub(super) x: Caption,
    pub(super) y: Caption,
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
    pub(super) colour: Caption,
}

impl Figure {
    /// Lines with the same axes share a figure: metres and pascals do not belong on one scale.
    pub(super) fn add(figures: &mut Vec<Self>, mut new: Self) {
        for old in figures
            .iter_mut()
            .filter(|old| old.x == new.x && old.y == new.y)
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
                    x: Range::of(points().map(|point| point.x), self.x.scale),
                    y: Range::of(points().map(|point| point.y), self.y.scale),
                }
            }
            Content::Map(map) => Ranges {
                x: Range::of(edges(&map.xs), self.x.scale),
                y: Range::of(edges(&map.ys), self.y.scale),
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
        Range::of(self.cells.iter().copied(), self.colour.scale)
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
