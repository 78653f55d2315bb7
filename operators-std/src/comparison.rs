//! The four order comparisons.

use std::cmp::Ordering;

use h5q_core::{Check, Context, Fault, Predicate, Value};

use crate::{Bound, BuiltIn};

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$gt",
        summary: "is greater than the operand",
        examples: &[("300", r#"{"temperature": 310.5}"#, true), ("300", r#"{"temperature": "310"}"#, false)],
        bind: |operand, _| ordered(operand, Ordering::is_gt),
    },
    BuiltIn {
        name: "$gte",
        summary: "is greater than or equal to the operand",
        examples: &[(r#""2024-03""#, r#"{"date": "2024-05-31"}"#, true), ("0", "{}", false)],
        bind: |operand, _| ordered(operand, Ordering::is_ge),
    },
    BuiltIn {
        name: "$lt",
        summary: "is less than the operand",
        examples: &[("5", r#"{"range": [0, 10]}"#, true), ("5", r#"{"n": 5}"#, false)],
        bind: |operand, _| ordered(operand, Ordering::is_lt),
    },
    BuiltIn {
        name: "$lte",
        summary: "is less than or equal to the operand",
        examples: &[("5", r#"{"n": 5}"#, true), ("5", r#"{"n": 5.5}"#, false)],
        bind: |operand, _| ordered(operand, Ordering::is_le),
    },
];

struct Ordered<F> {
    operand: Value<'static>,
    accepts: F,
}

impl<F: Fn(Ordering) -> bool> Ordered<F> {
    fn passes(&self, value: &Value<'_>) -> bool {
        value.compare(&self.operand).is_some_and(&self.accepts)
    }
}

impl<F: Fn(Ordering) -> bool + Send + Sync> Predicate for Ordered<F> {
    fn test(&self, value: &Value<'_>, _: &Context<'_>) -> Result<bool, Fault> {
        Ok(self.passes(value))
    }

    fn may_pass_between(&self, low: &Value<'_>, high: &Value<'_>) -> bool {
        self.passes(low) || self.passes(high)
    }
}

fn ordered(operand: &Value<'_>, accepts: impl Fn(Ordering) -> bool + Send + Sync + 'static) -> Bound {
    let predicate = Ordered { operand: operand.clone().into_owned(), accepts };
    Ok(if matches!(operand, Value::List(_)) {
        Check::lists(u64::MAX, predicate)
    } else {
        Check::each(predicate)
    })
}
