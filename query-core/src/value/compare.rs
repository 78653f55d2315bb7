//! Equality and order between a stored value and an operand.

use std::cmp::Ordering;

use super::Value;

impl Value<'_> {
    /// Whether this stored value equals the operand.
    ///
    /// Numbers compare by value whatever their type, NaN equals NaN, and an operand is first rounded
    /// to the width of a stored float.
    pub fn equals(&self, operand: &Value<'_>) -> bool {
        match (self, operand) {
            (Self::Text(text), Value::Text(other)) => text == other,
            (Self::Null, Value::Null) => true,
            (Self::Float(number, _), Value::Float(other, _)) if number.is_nan() => other.is_nan(),
            (Self::List(items), Value::List(others)) => {
                items.len() == others.len()
                    && items
                        .iter()
                        .zip(others)
                        .all(|(item, other)| item.equals(other))
            }
            (Self::Object(members), Value::Object(others)) => {
                members.len() == others.len()
                    && others
                        .iter()
                        .all(|(key, other)| self.member(key).is_some_and(|own| own.equals(other)))
            }
            _ => self.compare(operand) == Some(Ordering::Equal),
        }
    }

    /// As [`equals`](Self::equals), but a float may differ by one part in a billion, as sums in another order do.
    pub fn nearly_equals(&self, other: &Value<'_>) -> bool {
        match (self, other) {
            _ if self.equals(other) => true,
            (Self::Float(..), _) | (_, Value::Float(..)) => self
                .as_f64()
                .zip(other.as_f64())
                .is_some_and(|(own, other)| {
                    (own - other).is_finite()
                        && (own - other).abs() <= 1e-9 * own.abs().max(other.abs())
                }),
            (Self::List(items), Value::List(others)) => {
                items.len() == others.len()
                    && items
                        .iter()
                        .zip(others)
                        .all(|(item, other)| item.nearly_equals(other))
            }
            (Self::Object(members), Value::Object(others)) => {
                members.len() == others.len()
                    && others.iter().all(|(key, other)| {
                        self.member(key).is_some_and(|own| own.nearly_equals(other))
                    })
            }
            _ => false,
        }
    }

    /// How this stored value is ordered against the operand; `None` for NaN and for unlike types.
    pub fn compare(&self, operand: &Value<'_>) -> Option<Ordering> {
        match (self, operand) {
            (Self::Float(number, width), _) => number.partial_cmp(&width.round(operand.as_f64()?)),
            (_, Value::Text(other)) => Some(self.as_text()?.cmp(other)),
            (_, Value::Float(other, _)) => compare_exactly(self.as_int()?, *other),
            (Self::List(items), Value::List(others)) => {
                match items
                    .iter()
                    .zip(others)
                    .find(|(item, other)| !item.equals(other))
                {
                    Some((item, other)) => item.compare(other),
                    None => Some(items.len().cmp(&others.len())),
                }
            }
            _ => Some(self.as_int()?.cmp(&operand.as_int()?)),
        }
    }
}

/// Converting the integer would lose bits above 2^53, so where the two are equal as floats, they are compared as integers.
fn compare_exactly(integer: i128, float: f64) -> Option<Ordering> {
    Some(
        (integer as f64)
            .partial_cmp(&float)?
            .then_with(|| integer.cmp(&(float as i128))),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Width;

    #[test]
    fn integers_keep_all_their_bits_against_floats() {
        let stored = Value::Int((1 << 53) + 1);
        assert_eq!(
            stored.compare(&9_007_199_254_740_992.0.into()),
            Some(Ordering::Greater)
        );
        assert_eq!(Value::Int(5).compare(&5.5.into()), Some(Ordering::Less));
        assert!(Value::Int(5).equals(&5.0.into()));
    }

    #[test]
    fn the_operand_is_rounded_to_the_stored_width_but_never_to_infinity() {
        assert!(Value::Float(f64::from(0.1_f32), Width::Single).equals(&0.1.into()));
        assert!(!Value::Float(f64::from(0.1_f32), Width::Double).equals(&0.1.into()));
        assert!(!Value::Float(f64::INFINITY, Width::Single).equals(&1e300.into()));
    }

    #[test]
    fn nan_equals_nan_and_has_no_order() {
        let nan = Value::from(f64::NAN);
        assert!(nan.equals(&nan));
        assert_eq!(nan.compare(&nan), None);
    }
}
