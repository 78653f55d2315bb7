//! The loops behind the statistics. Each is compiled twice, and AVX2 is chosen at run time if the processor has it.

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
        lanes = std::array::from_fn(|lane| better(lanes[lane], row[lane]));
    }
    lanes.iter().chain(rest).copied().fold(start, better)
}

/// The sums of two terms of each number.
#[multiversion::multiversion(targets("x86_64+avx2"))]
#[inline(never)]
fn totals<T: Number, F: Fn(f64) -> (f64, f64)>(numbers: &[T], terms: F) -> (f64, f64) {
    let (mut firsts, mut seconds) = ([0.0; LANES], [0.0; LANES]);
    let (rows, rest) = numbers.as_chunks::<LANES>();
    for row in rows {
        for lane in 0..LANES {
            let (first, second) = terms(row[lane].to_f64());
            firsts[lane] += first;
            seconds[lane] += second;
        }
    }
    let rest = || rest.iter().map(|number| terms(number.to_f64()));
    (
        firsts.iter().sum::<f64>() + rest().map(|terms| terms.0).sum::<f64>(),
        seconds.iter().sum::<f64>() + rest().map(|terms| terms.1).sum::<f64>(),
    )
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
        let unless_nan = |number: f64, term: f64| if number.is_nan() { 0.0 } else { term };
        // A block with one NaN often has many, so a look at its start mostly spares the first pass.
        let starts_with_nan = numbers
            .iter()
            .take(64)
            .any(|number| number.to_f64().is_nan());
        let plain_sum = (!starts_with_nan)
            .then(|| totals(numbers, |number| (number, 0.0)).0)
            .filter(|sum| !sum.is_nan());
        let (sum, count) = match plain_sum {
            Some(sum) => (sum, numbers.len() as f64),
            None => totals(numbers, |number| {
                (unless_nan(number, number), unless_nan(number, 1.0))
            }),
        };
        if count == 0.0 {
            return (0.0, Self::default());
        }
        let origin = sum / count;
        let with_square = |distance: f64| (distance, distance * distance);
        let (distances, squares) = match plain_sum {
            Some(_) => totals(numbers, |number| with_square(number - origin)),
            None => totals(numbers, |number| {
                with_square(unless_nan(number, number - origin))
            }),
        };
        // The distances would add up to zero if the origin were the exact mean, so their sum corrects it.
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
            let (distances, squares) = close_distances(numbers, low);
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

/// The sum of the distances from `low` and of their squares, if each fits 16 bits.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn close_distances<T: Number>(numbers: &[T], low: T) -> (u64, u64) {
    let (mut distances, mut squares) = (0, 0);
    for number in numbers {
        let distance = u32::from((number.to_i128() as u16).wrapping_sub(low.to_i128() as u16));
        distances += u64::from(distance);
        squares += u64::from(distance * distance);
    }
    (distances, squares)
}
