//! All of a dataset's statistics from one pass.

use std::cmp::Ordering;
use std::ops::{ControlFlow, RangeInclusive};

use super::dataset::Values;
use crate::array::{Elements, LANES, Slab};
use crate::{Fault, Property, Value};

#[derive(Default)]
pub(crate) struct Statistics {
    range: Option<(Value<'static>, Value<'static>)>,
    /// How many numbers there are, NaN included; `None` if the dataset holds something else.
    total: Option<u128>,
    valid: u128,
    sum: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
    integer_sum: i128,
    /// Whether a float, or an overflow, has made `integer_sum` meaningless.
    inexact: bool,
}

impl Statistics {
    pub(crate) fn of(values: &Values<'_>) -> Result<Self, Fault> {
        let mut statistics = Self::default();
        if values.data.is_numeric() {
            statistics.total = Some(0);
            values.scan(&Slab::whole(values.shape()), &mut |elements, repeats| {
                statistics.add(&elements, repeats);
                ControlFlow::Continue(())
            })?;
        }
        Ok(statistics)
    }

    /// The statistics of one member of a compound dataset.
    pub(crate) fn of_member(values: &Values<'_>, steps: &[String]) -> Result<Self, Fault> {
        let mut statistics = Self::default();
        let is_numeric =
            |member: &Value<'_>| !member.any_element(&mut |part| part.as_f64().is_none());
        if !values.data.is_numeric() {
            values.scan(&Slab::whole(values.shape()), &mut |elements, repeats| {
                let members = elements
                    .into_values()
                    .map(|element| element.descend(steps).filter(is_numeric));
                // All elements have one type, so one that lacks the member speaks for all.
                let Some(members) = members.collect() else {
                    return ControlFlow::Break(());
                };
                statistics.add(&Elements::Other(members), repeats);
                ControlFlow::Continue(())
            })?;
        }
        Ok(statistics)
    }

    pub(crate) fn get(&self, statistic: Property) -> Option<Value<'static>> {
        let count = |count: u128| Value::Int(count as i128);
        match statistic {
            Property::Valid => self.total.map(|_| count(self.valid)),
            Property::Missing => self.total.map(|total| count(total - self.valid)),
            _ => self.measure(statistic),
        }
    }

    fn measure(&self, statistic: Property) -> Option<Value<'static>> {
        let count = self.valid as f64;
        let (low, high) = self.range.clone()?;
        let sum = if self.inexact {
            self.sum
        } else {
            self.integer_sum as f64
        };
        // Rounding must not give a constant dataset another mean, or a spread.
        let constant = low
            .as_f64()
            .filter(|number| number.is_finite() && low == high);
        Some(match statistic {
            Property::Min => low,
            Property::Max => high,
            Property::Sum if self.inexact => sum.into(),
            Property::Sum => Value::Int(self.integer_sum),
            Property::Mean => constant.unwrap_or(sum / count).into(),
            _ => constant
                .map_or((self.squares / count).sqrt(), |_| 0.0)
                .into(),
        })
    }

    fn add(&mut self, elements: &Elements, repeats: u64) {
        *self.total.get_or_insert(0) += u128::from(elements.count()) * u128::from(repeats);
        let range = elements.range();
        let integer_range = range
            .as_ref()
            .and_then(|(low, high)| Some(low.as_int()?..=high.as_int()?));
        if let Some((low, high)) = range {
            self.widen(low, high);
        }
        match elements {
            Elements::Int(numbers, _)
            | Elements::IntWithGaps {
                present: numbers, ..
            } => {
                if let Some((sum, moments)) =
                    integer_range.and_then(|range| Moments::of_close_integers(numbers, range))
                {
                    self.add_exactly(Some(sum), repeats);
                    self.merge(&moments, repeats);
                } else {
                    self.add_exactly(
                        Some(numbers.iter().map(|&number| i128::from(number)).sum()),
                        repeats,
                    );
                    self.add_moments(numbers, |number| number as f64, repeats);
                }
            }
            Elements::Single(numbers, _) => {
                self.inexact = true;
                self.add_moments(numbers, f64::from, repeats);
            }
            Elements::Double(numbers) => {
                self.inexact = true;
                self.add_moments(numbers, |number| number, repeats);
            }
            Elements::Other(values) => {
                let mut numbers = Vec::new();
                for value in values {
                    value.any_element(&mut |element| {
                        if let Some(number) = element.as_f64().filter(|number| !number.is_nan()) {
                            let plain =
                                element.as_int().map_or_else(|| element.clone(), Value::Int);
                            self.widen(plain.clone(), plain);
                            self.add_exactly(element.as_int(), repeats);
                            numbers.push(number);
                        }
                        false
                    });
                }
                self.add_moments(&numbers, |number| number, repeats);
            }
        }
    }

    fn widen(&mut self, low: Value<'static>, high: Value<'static>) {
        let Some((least, greatest)) = &mut self.range else {
            self.range = Some((low, high));
            return;
        };
        if low.compare(least) == Some(Ordering::Less) {
            *least = low;
        }
        if high.compare(greatest) == Some(Ordering::Greater) {
            *greatest = high;
        }
    }

    fn add_exactly(&mut self, sum: Option<i128>, repeats: u64) {
        match sum.and_then(|sum| {
            sum.checked_mul(repeats.into())?
                .checked_add(self.integer_sum)
        }) {
            Some(total) => self.integer_sum = total,
            None => self.inexact = true,
        }
    }

    fn add_moments<T: Copy>(
        &mut self,
        numbers: &[T],
        float: impl Fn(T) -> f64 + Copy,
        repeats: u64,
    ) {
        let mut count = numbers.len() as f64;
        let mut sum = total(numbers, float);
        let has_nan = sum.is_nan();
        let unless_nan = |number: T, term: f64| if float(number).is_nan() { 0.0 } else { term };
        if has_nan {
            count = total(numbers, |number| unless_nan(number, 1.0));
            sum = total(numbers, |number| unless_nan(number, float(number)));
        }
        if count == 0.0 {
            return;
        }
        let mean = sum / count;
        let square = |number: T| (float(number) - mean) * (float(number) - mean);
        let squares = if has_nan {
            total(numbers, |number| unless_nan(number, square(number)))
        } else {
            total(numbers, square)
        };
        self.merge(
            &Moments {
                count,
                sum,
                squares,
            },
            repeats,
        );
    }

    /// Merges as Chan, Golub and LeVeque do, which stays accurate when the spread is tiny beside the mean.
    fn merge(
        &mut self,
        &Moments {
            count,
            sum,
            squares,
        }: &Moments,
        repeats: u64,
    ) {
        let weight = repeats as f64;
        let earlier = self.valid as f64;
        if earlier > 0.0 {
            let shift = sum / count - self.sum / earlier;
            self.squares += shift * shift * earlier * (count * weight) / (earlier + count * weight);
        }
        self.squares += squares * weight;
        self.sum += sum * weight;
        self.valid += count as u128 * u128::from(repeats);
    }
}

/// What one block of numbers adds.
struct Moments {
    count: f64,
    sum: f64,
    /// The sum of squared distances from the block's own mean.
    squares: f64,
}

impl Moments {
    /// The exact sum and the moments, in one pass, if the integers lie so close that their squares add up in 64 bits.
    fn of_close_integers(numbers: &[i64], range: RangeInclusive<i128>) -> Option<(i128, Self)> {
        let low = *range.start();
        let span = u64::from(u32::try_from(range.end() - low).ok()?);
        (span * span).checked_mul(numbers.len() as u64)?;
        let mut distances = 0_u64;
        let mut squares = 0_u64;
        for &number in numbers {
            let distance = u64::from((number - low as i64) as u32);
            distances += distance;
            squares += distance * distance;
        }
        let count = numbers.len() as u128;
        let sum = low * count as i128 + i128::from(distances);
        let about_the_mean =
            (count * u128::from(squares) - u128::from(distances).pow(2)) as f64 / count as f64;
        Some((
            sum,
            Self {
                count: count as f64,
                sum: sum as f64,
                squares: about_the_mean,
            },
        ))
    }
}

/// The lanes fix the order of the additions, so every processor gets the same sum.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn total<T: Copy, F: Fn(T) -> f64>(numbers: &[T], term: F) -> f64 {
    let mut sums = [0.0; LANES];
    let (rows, rest) = numbers.as_chunks::<LANES>();
    for row in rows {
        for lane in 0..LANES {
            sums[lane] += term(row[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&number| term(number)).sum::<f64>()
}
