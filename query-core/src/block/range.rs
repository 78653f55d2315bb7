//! Comparing all numbers of a block with the ends of an interval. Conditions and masking both come down to this.

use std::cmp::Ordering;
use std::ops::Bound;

use super::column::{Block, Column};
use super::numbers::{Number, NumberType};
use super::selection::Mask;
use crate::{Value, Width, with_numbers};

type End<'a> = Bound<&'a Value<'a>>;

impl Block {
    /// Clears the flags of the elements that do not lie in an interval, as [`Value::compare`] orders them.
    ///
    /// NaN lies in none. The [`validity`](Self::validity) is not looked at.
    pub fn retain_between(&self, low: End<'_>, high: End<'_>, mask: &mut Mask) {
        let is_number = |end: End<'_>| match end {
            Bound::Included(value) | Bound::Excluded(value) => value.as_f64().is_some(),
            Bound::Unbounded => true,
        };
        if let Column::Numbers(numbers) = &self.column
            && is_number(low)
            && is_number(high)
        {
            let width = self.width();
            return with_numbers!(numbers, |vector| {
                match innermost(low, Ordering::Greater, width).zip(innermost(
                    high,
                    Ordering::Less,
                    width,
                )) {
                    Some((low, high)) => between(vector, low, high, mask.flags_mut()),
                    None => mask.clear(),
                }
            });
        }
        let is_inside = |value: &Value<'_>, end: End<'_>, inward: Ordering| match end {
            Bound::Included(limit) => value
                .compare(limit)
                .is_some_and(|order| order != inward.reverse()),
            Bound::Excluded(limit) => value.compare(limit) == Some(inward),
            Bound::Unbounded => value.compare(value).is_some(),
        };
        for (index, flag) in mask
            .flags_mut()
            .iter_mut()
            .enumerate()
            .filter(|(_, flag)| **flag)
        {
            let value = self.get(index);
            *flag = is_inside(&value, low, Ordering::Greater)
                && is_inside(&value, high, Ordering::Less);
        }
    }

    /// The least and the greatest number, NaN aside; `None` if there is none. Missing integers may count.
    pub fn range(&self) -> Option<(Value<'static>, Value<'static>)> {
        fn ends<T: Number>(
            numbers: &[T],
            width: Width,
        ) -> Option<(Value<'static>, Value<'static>)> {
            let value = |number: T| {
                if T::TYPE.is_float() {
                    Value::Float(number.to_f64(), width)
                } else {
                    Value::Int(number.to_i128())
                }
            };
            let (low, high) = super::extremes(numbers);
            (low <= high).then(|| (value(low), value(high)))
        }
        let Column::Numbers(numbers) = &self.column else {
            return None;
        };
        with_numbers!(numbers, |vector| ends(vector, self.width()))
    }
}

/// The outermost number of a type that lies inside one end of an interval; `None` if none does.
///
/// `inward` is how the inside compares with that end. For `> 2.5` on integers, the result is 3.
fn innermost<T: Number>(end: End<'_>, inward: Ordering, width: Width) -> Option<T> {
    let is_low = inward == Ordering::Greater;
    let (limit, is_included) = match end {
        Bound::Unbounded => return Some(if is_low { T::LOWEST } else { T::HIGHEST }),
        Bound::Included(limit) => (limit, true),
        Bound::Excluded(limit) => (limit, false),
    };
    let is_inside = |order: Option<Ordering>| {
        order == Some(inward) || is_included && order == Some(Ordering::Equal)
    };
    let float = limit.as_f64().filter(|float| !float.is_nan())?;
    if T::TYPE.is_float() {
        let rounded = width.round(float);
        let nearest = T::from_f64(rounded).to_f64();
        let next = match (T::TYPE, is_low) {
            (NumberType::F32, true) => (nearest as f32).next_up().into(),
            (NumberType::F32, false) => (nearest as f32).next_down().into(),
            (_, true) => nearest.next_up(),
            (_, false) => nearest.next_down(),
        };
        return [nearest, next]
            .into_iter()
            .find(|number| is_inside(number.partial_cmp(&rounded)))
            .map(T::from_f64);
    }
    let range = T::LOWEST.to_i128()..=T::HIGHEST.to_i128();
    let nearest = limit
        .as_int()
        .unwrap_or(float as i128)
        .clamp(*range.start(), *range.end());
    [nearest, nearest + inward as i128]
        .into_iter()
        .find(|number| range.contains(number) && is_inside(Value::Int(*number).compare(limit)))
        .map(T::from_i128)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn between<T: Number>(numbers: &[T], low: T, high: T, flags: &mut [bool]) {
    for (flag, &number) in flags.iter_mut().zip(numbers) {
        *flag &= (low <= number) & (number <= high);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Numbers;

    #[test]
    fn the_vector_loop_agrees_with_comparing_each_value() {
        let samples = [
            f64::NEG_INFINITY,
            -1e39,
            -129.0,
            -2.5,
            -0.0,
            0.1,
            1.0,
            2.0,
            255.0,
            7e4,
            2e19,
            f64::INFINITY,
            f64::NAN,
        ];
        let large = [i128::from(i64::MAX), (1 << 53) + 1, -1, 256, i128::MAX].map(Value::Int);
        let limits: Vec<Value<'_>> = samples.into_iter().map(Value::from).chain(large).collect();
        let mut blocks = vec![Block::from(vec![(1_i64 << 53) + 1, 1 << 53, i64::MAX])];
        blocks.push(Block::floats(
            samples
                .map(|number| Width::Half.round(number))
                .to_vec()
                .into(),
            Width::Half,
        ));
        for name in ["int8", "uint8", "int64", "uint64", "float32", "float64"] {
            blocks.push(
                Numbers::from(samples.to_vec())
                    .cast(NumberType::named(name).unwrap())
                    .into(),
            );
        }
        for block in &blocks {
            let boxed = Block::new(Column::Values(block.clone().into_values().collect()));
            for limit in &limits {
                for end in [Bound::Included(limit), Bound::Excluded(limit)] {
                    for (low, high) in
                        [(end, Bound::Unbounded), (Bound::Unbounded, end), (end, end)]
                    {
                        let [typed, plain] = [block, &boxed].map(|block| {
                            let mut mask = Mask::all(block.len());
                            block.retain_between(low, high, &mut mask);
                            mask.indices()
                        });
                        assert_eq!(typed, plain, "{block:?} from {low:?} to {high:?}");
                    }
                }
            }
        }
    }
}
