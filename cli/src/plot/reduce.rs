//! Making data of any size small enough to draw.

use super::figure::Point;

/// More than an image has columns of pixels.
const BUCKETS: u64 = 2000;

/// The most cells along each side of a heat map.
const CELLS: u64 = 800;

#[derive(Clone, Copy)]
struct Numbered {
    number: u64,
    point: Point,
}

/// Keeps the first, lowest, highest and last point of each stretch, so that no peak is lost.
pub(super) struct Line {
    bucket_length: u64,
    seen: u64,
    /// Those four of the current bucket.
    kept: Option<[Numbered; 4]>,
    has_gap: bool,
    points: Vec<Point>,
}

impl Line {
    pub(super) fn new(length: u64) -> Self {
        let bucket_length = if length <= 4 * BUCKETS {
            1
        } else {
            length.div_ceil(BUCKETS)
        };
        Self {
            bucket_length,
            seen: 0,
            kept: None,
            has_gap: false,
            points: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, point: Point) {
        if point.is_finite() {
            let numbered = Numbered {
                number: self.seen,
                point,
            };
            let [_, lowest, highest, last] = self.kept.get_or_insert([numbered; 4]);
            if point.y < lowest.point.y {
                *lowest = numbered;
            } else if point.y > highest.point.y {
                *highest = numbered;
            }
            *last = numbered;
        } else if self.kept.is_none() {
            self.break_line();
        } else {
            self.has_gap = true;
        }
        self.seen += 1;
        if self.seen.is_multiple_of(self.bucket_length) {
            self.end_bucket();
        }
    }

    pub(super) fn finish(mut self) -> Vec<Point> {
        self.end_bucket();
        self.points
    }

    fn end_bucket(&mut self) {
        let mut kept: Vec<_> = self.kept.take().into_iter().flatten().collect();
        kept.sort_by_key(|kept| kept.number);
        kept.dedup_by_key(|kept| kept.number);
        self.points.extend(kept.into_iter().map(|kept| kept.point));
        if std::mem::take(&mut self.has_gap) {
            self.break_line();
        }
    }

    fn break_line(&mut self) {
        if self.points.last().is_some_and(|last| last.is_finite()) {
            self.points.push(Point {
                x: f64::NAN,
                y: f64::NAN,
            });
        }
    }
}

/// Averages the finite elements that fall into each cell.
pub(super) struct Grid {
    /// The elements to a cell, down and across.
    pub(super) cell: [u64; 2],
    row_length: u64,
    columns: u64,
    seen: u64,
    /// The mean so far and the count.
    means: Vec<(f64, f64)>,
}

impl Grid {
    pub(super) fn new(shape: [u64; 2]) -> Self {
        let cell = shape.map(|length| length.div_ceil(CELLS));
        let rows = shape[0].div_ceil(cell[0]);
        let columns = shape[1].div_ceil(cell[1]);
        Self {
            cell,
            row_length: shape[1],
            columns,
            seen: 0,
            means: vec![(0.0, 0.0); (rows * columns) as usize],
        }
    }

    pub(super) fn push(&mut self, number: f64) {
        let row = self.seen / self.row_length / self.cell[0];
        let column = self.seen % self.row_length / self.cell[1];
        let (mean, count) = &mut self.means[(row * self.columns + column) as usize];
        if number.is_finite() {
            *count += 1.0;
            *mean += number / *count - *mean / *count;
        }
        self.seen += 1;
    }

    pub(super) fn finish(self) -> Vec<f64> {
        self.means
            .into_iter()
            .map(|(mean, count)| if count > 0.0 { mean } else { f64::NAN })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_keeps_its_peaks_and_gaps() {
        let mut line = Line::new(1_000_000);
        for at in 0..1_000_000 {
            let height = match at {
                123_457 => 9.0,
                123_458 => -7.0,
                500_001 => f64::NAN,
                _ => 0.0,
            };
            line.push(Point {
                x: at.into(),
                y: height,
            });
        }
        let points = line.finish();
        assert!(points.len() <= 4 * BUCKETS as usize);
        assert!(
            points.contains(&Point {
                x: 123_457.0,
                y: 9.0
            }) && points.contains(&Point {
                x: 123_458.0,
                y: -7.0
            })
        );
        assert_eq!(points.iter().filter(|point| !point.is_finite()).count(), 1);
    }
}
