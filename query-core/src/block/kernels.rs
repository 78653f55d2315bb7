//! The loops behind the statistics. Each is compiled twice, and AVX2 is chosen at run time if the processor has it.

use std::array::from_fn;

use super::numbers::Number;

/// Independent lanes let the compiler use vector instructions without reordering arithmetic.
///
/// They also fix the order of the additions, so that every processor gets the same sum.
const LANES: usize = 16;

/// The least and the greatest number. A comparison with NaN is false, so NaN never replaces either.
///
/// Without any number, the least is greater than the greatest.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn extremes<T: Number>(numbers: &[T]) -> (T, T) {
    let lesser = |kept: T, number: T| if number < kept { number } else { kept };
    let greater = |kept: T, number: T| if number > kept { number } else { kept };
    if !T::TYPE.is_float() {
        // Integers may be compared in any order, so the compiler picks the lanes.
        let start = (T::HIGHEST, T::LOWEST);
        return numbers.iter().fold(start, |(low, high), &number| {
            (lesser(low, number), greater(high, number))
        });
    }
    (
        fold_lanes(numbers, T::HIGHEST, lesser),
        fold_lanes(numbers, T::LOWEST, greater),
    )
}

/// This has a function of its own, since beside another loop the compiler gives up on vectorising it.
#[multiversion::multiversion(targets("x86_64+avx2"))]
#[inline(never)]
fn fold_lanes<T: Copy, F: Fn(T, T) -> T>(numbers: &[T], start: T, better: F) -> T {
    let (rows, rest) = numbers.as_chunks::<LANES>();
    let mut lanes = [start; LANES];
    for row in rows {
        lanes = from_fn(|lane| better(lanes[lane], row[lane]));
    }
    lanes.iter().chain(rest).copied().fold(start, better)
}

/// The sums of the numbers, of their distances from `origin`, and of the squares of those.
///
/// Each sum is updated as a whole array. A loop over the lanes that updated all three would be vectorised badly.
#[multiversion::multiversion(targets("x86_64+avx2"))]
#[inline(never)]
fn totals<T: Number, const SKIPS_NAN: bool>(numbers: &[T], origin: f64) -> [f64; 3] {
    let unless_nan = |number: f64, term: f64| {
        if SKIPS_NAN && number.is_nan() {
            0.0
        } else {
            term
        }
    };
    let [mut sums, mut distances, mut squares] = [[0.0; LANES]; 3];
    let (rows, rest) = numbers.as_chunks::<LANES>();
    for row in rows {
        let row: [f64; LANES] = from_fn(|lane| row[lane].to_f64());
        let distance: [f64; LANES] = from_fn(|lane| unless_nan(row[lane], row[lane] - origin));
        sums = from_fn(|lane| sums[lane] + unless_nan(row[lane], row[lane]));
        distances = from_fn(|lane| distances[lane] + distance[lane]);
        squares = from_fn(|lane| squares[lane] + distance[lane] * distance[lane]);
    }
    let rest = || {
        rest.iter()
            .map(|number| number.to_f64())
            .filter(|number| !number.is_nan())
    };
    [
        add_lanes(&sums) + rest().sum::<f64>(),
        add_lanes(&distances) + rest().map(|number| number - origin).sum::<f64>(),
        add_lanes(&squares) + rest().map(|number| (number - origin).powi(2)).sum::<f64>(),
    ]
}

/// If this were inlined, the compiler would pair up lanes of different sums in the loop that makes them.
#[inline(never)]
fn add_lanes(lanes: &[f64; LANES]) -> f64 {
    lanes.iter().sum()
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn count_nans<T: Number>(numbers: &[T]) -> usize {
    // Counters of 32 bits fill a vector better.
    let of_part = |part: &[T]| {
        part.iter()
            .map(|number| u32::from(number.partial_cmp(number).is_none()))
            .sum::<u32>()
    };
    numbers
        .chunks(u32::MAX as usize)
        .map(|part| of_part(part) as usize)
        .sum()
}

/// The count, the mean and the spread of some numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub(crate) count: f64,
    /// The mean is `origin + offset`. One float could not tell 1.7e18 from its next 127 integers.
    origin: f64,
    offset: f64,
    /// The sum of squared distances from the mean.
    pub(crate) squares: f64,
}

impl Moments {
    /// The sum and the moments of the floats that are not NaN.
    pub(crate) fn of_floats<T: Number>(numbers: &[T]) -> (f64, Self) {
        // Distances from any of the numbers keep the digits of a spread that is tiny beside the mean.
        let Some(origin) = numbers
            .iter()
            .map(|number| number.to_f64())
            .find(|number| !number.is_nan())
        else {
            return (0.0, Self::default());
        };
        let nans = count_nans(numbers);
        let [sum, distances, squares] = match nans {
            0 => totals::<T, false>(numbers, origin),
            _ => totals::<T, true>(numbers, origin),
        };
        let count = (numbers.len() - nans) as f64;
        let offset = distances / count;
        (
            sum,
            Self {
                count,
                origin,
                offset,
                squares: squares - distances * offset,
            },
        )
    }

    /// The exact sum and the moments of some integers, given the least and the greatest of them.
    pub(crate) fn of_integers<T: Number>(numbers: &[T], low: T, high: T) -> (i128, Self) {
        let count = numbers.len() as u128;
        let span = (high.to_i128() - low.to_i128()) as u128;
        let (distances, about_low) = if span <= u16::MAX.into() {
            let (distances, squares) = close_distances(numbers, low, span as u32);
            let squares =
                (count * u128::from(squares) - u128::from(distances).pow(2)) as f64 / count as f64;
            let count = count as f64;
            (
                distances.into(),
                Self {
                    count,
                    origin: 0.0,
                    offset: distances as f64 / count,
                    squares,
                },
            )
        } else {
            let distance =
                |number: &T| (number.to_i128() as u64).wrapping_sub(low.to_i128() as u64);
            let floats: Vec<f64> = numbers
                .iter()
                .map(|number| distance(number) as f64)
                .collect();
            (
                numbers
                    .iter()
                    .map(|number| i128::from(distance(number)))
                    .sum::<i128>(),
                Self::of_floats(&floats).1,
            )
        };
        let origin = low.to_f64();
        let offset = (low.to_i128() - origin as i128) as f64 + about_low.origin + about_low.offset;
        (
            low.to_i128() * count as i128 + distances,
            Self {
                origin,
                offset,
                ..about_low
            },
        )
    }

    /// The moments if each number occurred this many times.
    pub(crate) fn repeated(self, times: u64) -> Self {
        Self {
            count: self.count * times as f64,
            squares: self.squares * times as f64,
            ..self
        }
    }

    /// Merges as Chan, Golub and LeVeque do, which stays accurate when the spread is tiny beside the mean.
    pub(crate) fn merge(&mut self, other: &Self) {
        if self.count == 0.0 {
            *self = *other;
        } else if other.count > 0.0 {
            let shift = (other.origin - self.origin) + (other.offset - self.offset);
            let share = other.count / (self.count + other.count);
            self.squares += other.squares + shift * shift * self.count * share;
            self.offset += shift * share;
            self.count += other.count;
        }
    }
}

/// The sum of the distances from `low` and of their squares, if none exceeds `span`, which fits 16 bits.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn close_distances<T: Number>(numbers: &[T], low: T, span: u32) -> (u64, u64) {
    const SHORTEST_NARROW_RUN: u32 = 256;
    let distance =
        |number: &T| u32::from((number.to_i128() as u16).wrapping_sub(low.to_i128() as u16));
    let (mut distances, mut squares) = (0, 0);
    // So many squares fit a sum of 32 bits, of which a vector holds twice as many.
    let narrow_run = u32::MAX / (span * span).max(1);
    if narrow_run < SHORTEST_NARROW_RUN {
        for distance in numbers.iter().map(distance) {
            distances += u64::from(distance);
            squares += u64::from(distance * distance);
        }
        return (distances, squares);
    }
    for run in numbers.chunks(narrow_run as usize) {
        let (mut run_distances, mut run_squares) = (0, 0);
        for distance in run.iter().map(distance) {
            run_distances += distance;
            run_squares += distance * distance;
        }
        distances += u64::from(run_distances);
        squares += u64::from(run_squares);
    }
    (distances, squares)
}
