//! Which stored numbers are missing.

use std::cmp::Ordering;

use h5q_core::data::Elements;
use h5q_core::{Value, Width};

use super::attributes::{Limits, Sign};

/// How the stored integers are to be taken.
#[derive(Clone, Copy)]
pub(super) struct Integers {
    pub(super) bits: u32,
    pub(super) sign: Sign,
}

impl Integers {
    /// The number that a stored integer, or an attribute of its type, stands for.
    #[inline]
    pub(super) fn meant(self, number: i128) -> i128 {
        let half = 1 << (self.bits - 1);
        match self.sign {
            Sign::Unsigned if (-half..0).contains(&number) => number + 2 * half,
            Sign::Signed if (half..2 * half).contains(&number) => number - 2 * half,
            _ => number,
        }
    }

    pub(super) fn meant_value(self, value: Value<'static>) -> Value<'static> {
        if let Value::Int(number) = value {
            Value::Int(self.meant(number))
        } else {
            value
        }
    }
}

/// Numbers and limits in stored units, with the sign that they are meant to have.
pub(super) struct Mask {
    pub(super) fills: Vec<Value<'static>>,
    pub(super) limits: Limits,
    pub(super) integers: Option<Integers>,
}

impl Mask {
    pub(super) fn is_empty(&self) -> bool {
        self.fills.is_empty() && self.limits.low.is_none() && self.limits.high.is_none()
    }

    /// For each element, whether it is there; `None` if all are.
    pub(super) fn presence(&self, elements: &Elements) -> Option<Vec<bool>> {
        match elements {
            _ if self.is_empty() => None,
            Elements::Int(numbers, _) => self.integer_presence(numbers),
            Elements::Single(numbers, width) => self.float_presence(numbers, *width),
            Elements::Double(numbers) => self.float_presence(numbers, Width::Double),
            _ => None,
        }
    }

    fn integer_presence(&self, numbers: &[i64]) -> Option<Vec<bool>> {
        let rounded = |value: &Value<'_>, round: fn(f64) -> f64| {
            value
                .as_int()
                .or_else(|| Some(round(value.as_f64().filter(|number| !number.is_nan())?) as i128))
        };
        let low = self
            .limits
            .low
            .as_ref()
            .and_then(|low| rounded(low, f64::ceil))
            .unwrap_or(i128::MIN);
        let high = self
            .limits
            .high
            .as_ref()
            .and_then(|high| rounded(high, f64::floor))
            .unwrap_or(i128::MAX);
        let whole = |fill: &Value<'_>| {
            rounded(fill, f64::floor).filter(|&floor| Some(floor) == rounded(fill, f64::ceil))
        };
        let fills: Vec<i128> = self.fills.iter().filter_map(whole).collect();
        presence(numbers, |stored| {
            let number = self
                .integers
                .map_or(stored.into(), |integers| integers.meant(stored.into()));
            number < low || number > high || fills.contains(&number)
        })
    }

    fn float_presence<T: Copy + Into<f64>>(
        &self,
        numbers: &[T],
        width: Width,
    ) -> Option<Vec<bool>> {
        let rounded = |limit: &Option<Value<'_>>| Some(width.round(limit.as_ref()?.as_f64()?));
        let low = rounded(&self.limits.low).unwrap_or(f64::NEG_INFINITY);
        let high = rounded(&self.limits.high).unwrap_or(f64::INFINITY);
        let fills: Vec<_> = self
            .fills
            .iter()
            .filter_map(|fill| fill_range(fill, width))
            .collect();
        // Passes that each make one simple test vectorise, and most blocks need no more than those.
        let has_outlier = || {
            numbers.iter().fold(false, |found, &number| {
                found | (number.into() < low) | (number.into() > high)
            })
        };
        let has_fill = |&(first, last): &(f64, f64)| {
            numbers.iter().fold(false, |found, &number| {
                found | (first <= number.into()) & (number.into() <= last)
            })
        };
        let has_limits = low.is_finite() || high.is_finite();
        if !(has_limits && has_outlier() || fills.iter().any(has_fill)) {
            return None;
        }
        let is_missing = |number: f64| {
            number < low
                || number > high
                || fills
                    .iter()
                    .any(|(first, last)| (*first..=*last).contains(&number))
        };
        Some(
            numbers
                .iter()
                .map(|&number| !is_missing(number.into()))
                .collect(),
        )
    }

    /// Masks a number of any sort, or the numbers in a list.
    pub(super) fn value(&self, value: Value<'static>) -> Value<'static> {
        let Value::List(items) = value else {
            let meant = self.integers.map_or(value.clone(), |integers| {
                integers.meant_value(value.clone())
            });
            let lies = |limit: &Option<Value<'_>>, side| {
                limit
                    .as_ref()
                    .is_some_and(|limit| meant.compare(limit) == Some(side))
            };
            let is_outside = lies(&self.limits.low, Ordering::Less)
                || lies(&self.limits.high, Ordering::Greater);
            return if is_outside || self.fills.iter().any(|fill| meant.equals(fill)) {
                f64::NAN.into()
            } else {
                value
            };
        };
        items.into_iter().map(|item| self.value(item)).collect()
    }
}

fn presence<T: Copy>(numbers: &[T], is_missing: impl Fn(T) -> bool) -> Option<Vec<bool>> {
    numbers
        .iter()
        .any(|&number| is_missing(number))
        .then(|| numbers.iter().map(|&number| !is_missing(number)).collect())
}

/// The first and last stored float that equal a fill value at the narrower of their two widths.
fn fill_range(fill: &Value<'_>, stored_width: Width) -> Option<(f64, f64)> {
    match *fill {
        Value::Float(number, Width::Single)
            if stored_width == Width::Double && number.is_finite() =>
        {
            let single = number as f32;
            let halfway = |neighbour: f32| {
                if neighbour.is_finite() {
                    number.midpoint(neighbour.into())
                } else {
                    number
                }
            };
            Some((halfway(single.next_down()), halfway(single.next_up())))
        }
        _ => fill
            .as_f64()
            .map(|number| (stored_width.round(number), stored_width.round(number))),
    }
}

/// Makes the elements that are not present read as NaN. Integers stay integers.
pub(super) fn punch(elements: Elements, is_present: Vec<bool>) -> Elements {
    fn with_nan<T: Copy>(mut numbers: Vec<T>, is_present: &[bool], nan: T) -> Vec<T> {
        numbers
            .iter_mut()
            .zip(is_present)
            .for_each(|(number, &is_present)| *number = if is_present { *number } else { nan });
        numbers
    }
    match elements {
        Elements::Int(mut present, _) => {
            let mut flags = is_present.iter();
            present.retain(|_| flags.next() == Some(&true));
            Elements::IntWithGaps {
                present,
                is_present,
            }
        }
        Elements::Single(numbers, width) => {
            Elements::Single(with_nan(numbers, &is_present, f32::NAN), width)
        }
        Elements::Double(numbers) => Elements::Double(with_nan(numbers, &is_present, f64::NAN)),
        other => other,
    }
}
