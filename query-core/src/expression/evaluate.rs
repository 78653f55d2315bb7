//! The value of an expression, for one object or one row.

use std::cmp::Ordering;

use super::tree::{Expression, Operation};
use crate::block::{Block, Presentation};
use crate::{Fault, Value};

type Outcome<'v> = Result<Option<Value<'v>>, Fault>;

impl<K> Expression<K> {
    /// The result; `None` if it is missing. `read` gives a key's value, and is not asked for what `??` passes over.
    pub(crate) fn evaluate<'v>(&self, read: &impl Fn(&K) -> Outcome<'v>) -> Outcome<'v> {
        let (operation, operands) = match self {
            Self::Key(key) => return Ok(read(key)?.filter(|value| *value != Value::Null)),
            Self::Constant(value) => return Ok(Some(value.clone())),
            Self::Abs(operand) => {
                return Ok(operand
                    .evaluate(read)?
                    .and_then(|value| absolute(value.unwrapped())));
            }
            Self::Binary(operation, operands) => (*operation, operands),
        };
        let left = operands[0].evaluate(read)?;
        if operation == Operation::Coalesce {
            return left.map_or_else(|| operands[1].evaluate(read), |left| Ok(Some(left)));
        }
        let Some(left) = left else { return Ok(None) };
        Ok(operands[1]
            .evaluate(read)?
            .and_then(|right| operation.apply(left.unwrapped(), right.unwrapped())))
    }
}

impl<K> Expression<K> {
    /// The result in each of `count` rows, with null where it is missing. `read` gives a key's cells.
    pub(crate) fn evaluate_blocks(
        &self,
        count: usize,
        read: &mut dyn FnMut(&K) -> Result<Block, Fault>,
    ) -> Result<Block, Fault> {
        fn cell(block: &Block, row: usize) -> Option<Value<'_>> {
            block.is_valid(row).then(|| block.get(row))
        }
        let each_row = |result: &dyn Fn(usize) -> Option<Value<'static>>| {
            Block::from_options((0..count).map(result).collect())
        };
        let results = match self {
            Self::Key(key) => return read(key),
            Self::Constant(value) => Block::from_values(vec![value.clone()]).take(&vec![0; count]),
            Self::Abs(operand) => {
                let operand = operand.evaluate_blocks(count, read)?;
                each_row(&|row| absolute(cell(&operand, row)?.unwrapped()))
            }
            Self::Binary(operation, operands) => {
                let (left, right) = (
                    operands[0].evaluate_blocks(count, read)?,
                    operands[1].evaluate_blocks(count, read)?,
                );
                match operation {
                    Operation::Coalesce => each_row(&|row| {
                        Some(cell(&left, row).or_else(|| cell(&right, row))?.into_owned())
                    }),
                    _ if let Some(floats) = operation.apply_to_floats(&left, &right) => {
                        floats.into()
                    }
                    _ => each_row(&|row| {
                        operation.apply(
                            cell(&left, row)?.unwrapped(),
                            cell(&right, row)?.unwrapped(),
                        )
                    }),
                }
            }
        };
        Ok(results.with_nulls())
    }
}

impl Operation {
    /// Arithmetic on whole vectors, if its results are floats. NaN stands for a missing one.
    fn apply_to_floats(self, left: &Block, right: &Block) -> Option<Vec<f64>> {
        let [left_type, right_type] = [left, right].map(|block| {
            block
                .number_type()
                .filter(|_| *block.presentation() != Presentation::Bool)
        });
        if self.is_comparison()
            || !(left_type?.is_float() | right_type?.is_float() || self == Self::Divide)
        {
            return None;
        }
        let pairs = left
            .clone()
            .into_f64()?
            .into_iter()
            .zip(right.clone().into_f64()?);
        Some(match self {
            Self::Add => pairs.map(|(left, right)| left + right).collect(),
            Self::Subtract => pairs.map(|(left, right)| left - right).collect(),
            Self::Multiply => pairs.map(|(left, right)| left * right).collect(),
            _ => pairs
                .map(|(left, right)| if right == 0.0 { f64::NAN } else { left / right })
                .collect(),
        })
    }

    fn apply(self, left: &Value<'_>, right: &Value<'_>) -> Option<Value<'static>> {
        let arithmetic = |exact: fn(i128, i128) -> Option<i128>, rounded: fn(f64, f64) -> f64| {
            let integer = left
                .as_int()
                .zip(right.as_int())
                .and_then(|(left, right)| exact(left, right));
            integer
                .map(Value::Int)
                .or_else(|| Some(rounded(left.as_f64()?, right.as_f64()?).into()))
        };
        let ordered = |accepts: fn(Ordering) -> bool| {
            Some(Value::Bool(order(left, right).is_some_and(accepts)))
        };
        let are_equal = || left.equals(right) || right.equals(left);
        match self {
            Self::Add => arithmetic(i128::checked_add, |left, right| left + right),
            Self::Subtract => arithmetic(i128::checked_sub, |left, right| left - right),
            Self::Multiply => arithmetic(i128::checked_mul, |left, right| left * right),
            Self::Divide => {
                Some((left.as_f64()? / right.as_f64().filter(|divisor| *divisor != 0.0)?).into())
            }
            Self::Equal => Some(Value::Bool(are_equal())),
            Self::Unequal => Some(Value::Bool(!are_equal())),
            Self::Less => ordered(Ordering::is_lt),
            Self::AtMost => ordered(Ordering::is_le),
            Self::Greater => ordered(Ordering::is_gt),
            Self::AtLeast => ordered(Ordering::is_ge),
            Self::Coalesce => Some(left.clone().into_owned()),
        }
    }
}

/// A filter rounds its operand to the stored width. Here both sides are stored, so the narrower one decides.
fn order(left: &Value<'_>, right: &Value<'_>) -> Option<Ordering> {
    let bits = |value: &Value<'_>| match value {
        Value::Float(_, width) => *width as u8,
        _ => u8::MAX,
    };
    if bits(left) <= bits(right) {
        left.compare(right)
    } else {
        right.compare(left).map(Ordering::reverse)
    }
}

fn absolute(value: &Value<'_>) -> Option<Value<'static>> {
    match value {
        Value::Float(number, width) => Some(Value::Float(number.abs(), *width)),
        other => other.as_int()?.checked_abs().map(Value::Int),
    }
}

#[cfg(test)]
mod tests {
    use super::super::parse;
    use super::*;

    fn result(text: &str) -> String {
        let object = Value::parse(r#"{"n": 7, "x": 0.5, "one": [3], "many": [1, 2], "name": "a b", "a b": 1, "big": 9007199254740993}"#).unwrap();
        let single = Value::Float(0.1_f32.into(), crate::Width::Single);
        let read = |&(key, _): &(&str, usize)| {
            Ok(if key == "single" {
                Some(single.clone())
            } else {
                object.member(key).cloned()
            })
        };
        match parse(text) {
            Ok(expression) => expression
                .evaluate(&read)
                .unwrap()
                .map_or("missing".to_owned(), |value| value.to_json()),
            Err(error) => error.to_string(),
        }
    }

    #[test]
    fn expressions_mean_what_the_manual_says() {
        for (text, expected) in [
            ("n - 2 - 1", "4"),
            ("1 + n * 2", "15"),
            ("(1 + n) * x", "4.0"),
            ("n / 2", "3.5"),
            ("n / 0", "missing"),
            ("big + 2", "9007199254740995"),
            ("abs(1 - n)", "6"),
            ("one * 2", "6"),
            ("many + 1", "missing"),
            ("name + 1", "missing"),
            ("absent ?? n * 2", "14"),
            ("absent = 1", "missing"),
            ("name = 'a b'", "true"),
            ("name != n", "true"),
            ("many = many", "true"),
            ("`a b` + -1", "0"),
            ("0.1 < single", "false"),
            ("0.1 >= single", "true"),
            ("2KiB > n", "true"),
        ] {
            assert_eq!(result(text), expected, "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        let deep = format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000));
        for (text, message) in [
            ("", "a key"),
            ("n +", "a key"),
            ("n +1", "space on each side"),
            ("(n", "')'"),
            ("1 < n < 9", "chain"),
            (&deep, "limit"),
        ] {
            assert!(result(text).contains(message), "{}", result(text));
        }
    }
}
