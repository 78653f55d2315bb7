//! Making data of any size small enough to draw.

use h5q_engine::data::Span;

/// More than an image has columns of pixels.
const BUCKETS: u64 = 2000;

/// The most cells along each side of a heat map.
const CELLS: u64 = 800;

/// A position on the line, and the number there. NaN is a gap.
type Sample = (u64, f64);

/// Keeps the first, lowest, highest and last number of each bucket, so that no peak is lost.
pub(super) struct Line {
    bucket_length: u64,
    position: u64,
    bucket_end: u64,
    /// Those four of the current bucket.
    kept: Option<[Sample; 4]>,
    has_gap: bool,
    samples: Vec<Sample>,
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
            position: 0,
            bucket_end: bucket_length,
            kept: None,
            has_gap: false,
            samples: Vec::new(),
        }
    }

    /// Adds a number this many times.
    #[inline]
    pub(super) fn push(&mut self, number: f64, repeats: u64) {
        let end = self.position + repeats;
        while self.position < end {
            let (first, next) = (self.position, end.min(self.bucket_end));
            if number.is_finite() {
                let [_, lowest, highest, last] = self.kept.get_or_insert([(first, number); 4]);
                if number < lowest.1 {
                    *lowest = (first, number);
                } else if number > highest.1 {
                    *highest = (first, number);
                }
                *last = (next - 1, number);
            } else if self.kept.is_none() {
                self.break_line(first);
            } else {
                self.has_gap = true;
            }
            self.position = next;
            if next == self.bucket_end {
                self.end_bucket();
            }
        }
    }

    /// The samples that were kept, by rising position.
    pub(super) fn finish(mut self) -> Vec<Sample> {
        self.end_bucket();
        self.samples
    }

    fn end_bucket(&mut self) {
        let mut kept: Vec<_> = self.kept.take().into_iter().flatten().collect();
        kept.sort_by_key(|sample| sample.0);
        kept.dedup_by_key(|sample| sample.0);
        self.samples.extend(kept);
        if std::mem::take(&mut self.has_gap) {
            self.break_line(self.position - 1);
        }
        self.bucket_end += self.bucket_length;
    }

    fn break_line(&mut self, position: u64) {
        if self.samples.last().is_some_and(|last| last.1.is_finite()) {
            self.samples.push((position, f64::NAN));
        }
    }
}

/// Averages the finite elements that fall into each cell.
pub(super) struct Grid {
    /// The elements to a cell, down and across.
    pub(super) cell: [u64; 2],
    columns: u64,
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
            columns,
            means: vec![(0.0, 0.0); (rows * columns) as usize],
        }
    }

    /// Adds the numbers of a rectangle in row-major order, or one number that fills it.
    pub(super) fn add(&mut self, [down, across]: [Span; 2], numbers: &[f64]) {
        let columns: Vec<_> = cells(across, self.cell[1]).collect();
        if let [constant] = *numbers {
            for (row, height) in cells(down, self.cell[0]).filter(|_| constant.is_finite()) {
                columns.iter().for_each(|&(column, width)| {
                    self.merge(row, column, constant, (height * width) as f64)
                });
            }
            return;
        }
        for (index, mut line) in (down.start..).zip(numbers.chunks(across.count as usize)) {
            for &(column, width) in &columns {
                let finite = line
                    .split_off(..width as usize)
                    .unwrap_or_default()
                    .iter()
                    .filter(|number| number.is_finite());
                let count = finite.clone().count() as f64;
                if count > 0.0 {
                    // Dividing first keeps the sum of huge numbers finite.
                    let share = count.recip();
                    self.merge(
                        index / self.cell[0],
                        column,
                        finite.map(|number| number * share).sum(),
                        count,
                    );
                }
            }
        }
    }

    fn merge(&mut self, row: u64, column: u64, more: f64, more_count: f64) {
        let (mean, count) = &mut self.means[(row * self.columns + column) as usize];
        *count += more_count;
        let share = more_count / *count;
        *mean += more * share - *mean * share;
    }

    pub(super) fn finish(self) -> Vec<f64> {
        self.means
            .into_iter()
            .map(|(mean, count)| if count > 0.0 { mean } else { f64::NAN })
            .collect()
    }
}

/// The cells of this length that a span reaches into, each with how many of its indices lie there.
fn cells(span: Span, length: u64) -> impl Iterator<Item = (u64, u64)> {
    let overlap =
        move |cell: u64| (span.last() + 1).min((cell + 1) * length) - span.start.max(cell * length);
    (span.start / length..=span.last() / length).map(move |cell| (cell, overlap(cell)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_keeps_its_peaks_and_gaps() {
        let mut line = Line::new(1_000_000);
        for (height, repeats) in [
            (0.0, 123_457),
            (9.0, 1),
            (-7.0, 1),
            (0.0, 376_542),
            (f64::NAN, 1),
            (0.0, 499_998),
        ] {
            line.push(height, repeats);
        }
        let samples = line.finish();
        assert!(samples.len() <= 4 * BUCKETS as usize);
        assert!(samples.contains(&(123_457, 9.0)) && samples.contains(&(123_458, -7.0)));
        assert_eq!(samples.last(), Some(&(999_999, 0.0)));
        assert_eq!(samples.iter().filter(|sample| sample.1.is_nan()).count(), 1);
    }

    #[test]
    fn a_constant_rectangle_counts_as_each_of_its_elements() {
        let span = |start, count| Span {
            start,
            count,
            step: 1,
        };
        let mut grid = Grid::new([1, 2 * CELLS]);
        grid.add([span(0, 1), span(0, 3)], &[1.0, 3.0, 4.0]);
        grid.add([span(0, 1), span(3, 2 * CELLS - 3)], &[8.0]);
        assert_eq!(grid.finish()[..3], [2.0, 6.0, 8.0]);
    }
}
