//! The four order comparisons.

use std::cmp::Ordering;
use std::ops::Bound::{Excluded, Included, Unbounded};

use h5q_core::data::{Block, Mask};
use h5q_core::{Binder, Check, Context, Fault, Predicate, Value, text};

use crate::built_in::{BindResult, BuiltIn, each, refuse_pattern};
use crate::date::Date;

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$gt",
        summary: "is greater than the operand",
        examples: &[
            ("300", r#"{"temperature": 310.5}"#, true),
            ("300", r#"{"temperature": "310"}"#, false),
        ],
        bind: |operand, binder| bind_comparison(operand, binder, Ordering::is_gt),
    },
    BuiltIn {
        name: "$gte",
        summary: "is greater than or equal to the operand",
        examples: &[
            (r#""2024-03""#, r#"{"date": "2024-05-31"}"#, true),
            ("0", "{}", false),
        ],
        bind: |operand, binder| bind_comparison(operand, binder, Ordering::is_ge),
    },
    BuiltIn {
        name: "$lt",
        summary: "is less than the operand",
        examples: &[
            ("5", r#"{"range": [0, 10]}"#, true),
            ("5", r#"{"n": 5}"#, false),
        ],
        bind: |operand, binder| bind_comparison(operand, binder, Ordering::is_lt),
    },
    BuiltIn {
        name: "$lte",
        summary: "is less than or equal to the operand",
        examples: &[("5", r#"{"n": 5}"#, true), ("5", r#"{"n": 5.5}"#, false)],
        bind: |operand, binder| bind_comparison(operand, binder, Ordering::is_le),
    },
];

/// Passes a value if `accepts` is true of its order against the operand, as `Ordering::is_gt` does for `$gt`.
struct Comparison<F> {
    operand: Value<'static>,
    accepts: F,
    /// Whether stored text that spells a number counts as that number, as in the short form's `run>5`.
    reads_text_as_number: bool,
}

impl<F: Fn(Ordering) -> bool> Comparison<F> {
    fn passes(&self, value: &Value<'_>) -> bool {
        let text = value
            .as_text()
            .filter(|_| self.reads_text_as_number && value.as_int().is_none());
        let number = text.and_then(text::number);
        number
            .as_ref()
            .unwrap_or(value)
            .compare(&self.operand)
            .is_some_and(&self.accepts)
    }
}

impl<F: Fn(Ordering) -> bool + Send + Sync> Predicate for Comparison<F> {
    fn test(&self, value: &Value<'_>, _: &Context<'_>) -> Result<bool, Fault> {
        Ok(self.passes(value))
    }

    fn select(&self, block: &Block, _: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        if block.number_type().is_none() {
            return mask.retain(|index| Ok(self.passes(&block.get(index))));
        }
        let end = if (self.accepts)(Ordering::Equal) {
            Included(&self.operand)
        } else {
            Excluded(&self.operand)
        };
        let (low, high) = if (self.accepts)(Ordering::Greater) {
            (end, Unbounded)
        } else {
            (Unbounded, end)
        };
        block.retain_between(low, high, mask);
        Ok(())
    }
}

fn bind_comparison(
    operand: &Value<'_>,
    binder: &Binder<'_>,
    accepts: impl Fn(Ordering) -> bool + Send + Sync + 'static,
) -> BindResult {
    refuse_pattern(operand, r#"{"$regex": PATTERN}"#)?;
    if let Some(date) = Date::of(operand) {
        return Ok(each(move |value| {
            date.order_of(value).is_some_and(&accepts)
        }));
    }
    let reads_text_as_number =
        binder.is_unquoted() && matches!(operand, Value::Int(_) | Value::Float(..));
    let predicate = Comparison {
        operand: operand.clone().into_owned(),
        accepts,
        reads_text_as_number,
    };
    Ok(if matches!(operand, Value::List(_)) {
        Check::lists(u64::MAX, predicate)
    } else {
        Check::each(predicate)
    })
}
