//! All of a dataset's statistics from one pass.

use std::cmp::Ordering;

use super::dataset::Values;
use super::tasks::{Batch, Order, Unwritten};
use crate::array::Slab;
use crate::block::{Block, Column, Mask, Moments, Number, Presentation, extremes};
use crate::{Fault, Property, Subject, Value, Width, with_numbers};

/// The statistics of some batches. Those of each batch are merged in a fixed order, so `-j` does not change a sum.
#[derive(Default)]
pub(crate) struct Statistics {
    range: Option<(Value<'static>, Value<'static>)>,
    /// How many numbers there are, missing ones included; `None` if the dataset holds something else.
    total: Option<u128>,
    valid: u128,
    sum: f64,
    moments: Moments,
    integer_sum: i128,
    /// Whether a float, or an overflow, has made `integer_sum` meaningless.
    is_inexact: bool,
    /// Whether the numbers are integers that print as floats.
    prints_floats: bool,
}

impl Statistics {
    /// The statistics of a dataset, or of the member of its elements that `steps` lead to.
    pub(crate) fn of(values: &Values<'_>, steps: &[String]) -> Result<Self, Fault> {
        /// `None` stops the scan: all elements have one type, so one without numbers speaks for all.
        type Stop = Option<Fault>;

        let mut statistics = Self {
            total: (values.is_numeric() && steps.is_empty()).then_some(0),
            ..Self::default()
        };
        if values.is_numeric() != steps.is_empty() {
            return Ok(statistics);
        }
        let measure = |Batch { block, repeats, .. }, _: &Subject<'_>| -> Result<Self, Stop> {
            Ok(Self::of_block(&numbers_at(block, steps).ok_or(None)?).repeated(repeats))
        };
        let merge = |more| {
            statistics.merge(more);
            Ok(())
        };
        match values.scan(
            &Slab::whole(values.shape()),
            Order::Stored,
            Unwritten::Once,
            measure,
            merge,
        ) {
            Err(Some(fault)) => Err(fault),
            Ok(()) | Err(None) => Ok(statistics),
        }
    }

    /// `floats` is how integers beside a fill value are presented.
    pub(crate) fn get(&self, statistic: Property, floats: &Presentation) -> Option<Value<'static>> {
        let count = |count: u128| Value::Int(count as i128);
        match statistic {
            Property::Valid => self.total.map(|_| count(self.valid)),
            Property::Missing => self.total.map(|total| count(total - self.valid)),
            _ => match self.measure(statistic)? {
                Value::Int(number) if self.prints_floats => {
                    Some(floats.integer(number).into_owned())
                }
                other => Some(other),
            },
        }
    }

    fn measure(&self, statistic: Property) -> Option<Value<'static>> {
        let count = self.valid as f64;
        let (low, high) = self.range.clone()?;
        let sum = if self.is_inexact {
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
            Property::Sum if self.is_inexact => sum.into(),
            Property::Sum => Value::Int(self.integer_sum),
            Property::Mean => constant.unwrap_or(sum / count).into(),
            Property::Std => constant
                .map_or((self.moments.squares / count).abs().sqrt(), |_| 0.0)
                .into(),
            _ => return None,
        })
    }

    fn of_block(block: &Block) -> Self {
        let measured = match (block.column(), block.validity()) {
            (Column::Numbers(numbers), None) => {
                with_numbers!(numbers, |vector| Self::of_numbers(vector, block.width()))
            }
            (Column::Numbers(_), Some(validity)) => {
                let valid = block.take(&Mask::from(validity.to_vec()).indices());
                Self::of_block(&valid.without_validity())
            }
            _ => {
                let mut all = Self::default();
                (0..block.len()).for_each(|index| all.add_value(&block.get(index)));
                return all;
            }
        };
        Self {
            total: Some(block.len() as u128),
            prints_floats: matches!(
                block.presentation(),
                Presentation::Float | Presentation::SmallFloat
            ),
            ..measured
        }
    }

    fn of_numbers<T: Number>(numbers: &[T], width: Width) -> Self {
        let (low, high) = extremes(numbers);
        if low > high {
            return Self::default();
        }
        let (range, sum, integer_sum, moments) = if T::TYPE.is_float() {
            let (sum, moments) = Moments::of_floats(numbers);
            (
                [low, high].map(|end| Value::Float(end.to_f64(), width)),
                sum,
                0,
                moments,
            )
        } else {
            let (sum, moments) = Moments::of_integers(numbers, low, high);
            (
                [low, high].map(|end| Value::Int(end.to_i128())),
                sum as f64,
                sum,
                moments,
            )
        };
        Self {
            range: Some(range.into()),
            valid: moments.count as u128,
            sum,
            moments,
            integer_sum,
            is_inexact: T::TYPE.is_float(),
            ..Self::default()
        }
    }

    /// Adds the numbers in an element of a block that has no one type.
    fn add_value(&mut self, value: &Value<'_>) {
        if let Value::List(items) = value {
            return items.iter().for_each(|item| self.add_value(item));
        }
        let mut one = Self::of_numbers(&[value.as_f64().unwrap_or(f64::NAN)], Width::Double);
        one.total = Some(1);
        if one.valid > 0 {
            let plain = value
                .as_int()
                .map_or_else(|| value.clone().into_owned(), Value::Int);
            one.range = Some((plain.clone(), plain));
            one.integer_sum = value.as_int().unwrap_or(0);
            one.is_inexact = value.as_int().is_none();
        }
        self.merge(one);
    }

    fn repeated(self, times: u64) -> Self {
        let integer_sum = self.integer_sum.checked_mul(times.into());
        Self {
            total: self.total.map(|total| total * u128::from(times)),
            valid: self.valid * u128::from(times),
            sum: self.sum * times as f64,
            moments: self.moments.repeated(times),
            integer_sum: integer_sum.unwrap_or(0),
            is_inexact: self.is_inexact || integer_sum.is_none(),
            ..self
        }
    }

    fn merge(&mut self, more: Self) {
        self.range = match (self.range.take(), more.range) {
            (Some((least, greatest)), Some((low, high))) => Some((
                if low.compare(&least) == Some(Ordering::Less) {
                    low
                } else {
                    least
                },
                if high.compare(&greatest) == Some(Ordering::Greater) {
                    high
                } else {
                    greatest
                },
            )),
            (own, others) => own.or(others),
        };
        self.total = Some(self.total.unwrap_or(0) + more.total.unwrap_or(0));
        self.valid += more.valid;
        self.sum += more.sum;
        self.moments.merge(&more.moments);
        let integer_sum = self.integer_sum.checked_add(more.integer_sum);
        self.integer_sum = integer_sum.unwrap_or(0);
        self.is_inexact |= more.is_inexact || integer_sum.is_none();
        self.prints_floats |= more.prints_floats;
    }
}

/// The innermost items of a numeric block, or of the member that `steps` lead to; `None` unless that holds numbers.
pub(crate) fn numbers_at(block: Block, steps: &[String]) -> Option<Block> {
    if steps.is_empty() {
        return Some(block.into_leaves());
    }
    let member = match block.member(steps) {
        Some(member) => member.into_owned(),
        None => {
            let members = block.into_values().map(|element| element.descend(steps));
            Block::from_values(members.collect::<Option<_>>()?)
        }
    };
    has_only_numbers(&member).then(|| member.into_leaves())
}

fn has_only_numbers(block: &Block) -> bool {
    match block.leaves().column() {
        Column::Numbers(_) => true,
        Column::Values(values) => !values
            .iter()
            .any(|value| value.any_element(&mut |part| part.as_f64().is_none())),
        _ => false,
    }
}
