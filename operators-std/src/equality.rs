//! Equality with one value, with any of several, and with all of several.

use std::cmp::Ordering;
use std::ops::Bound::Included;

use h5q_core::data::{Block, Mask, Presentation};
use h5q_core::{Binder, Check, Context, Fault, Key, Predicate, Property, Value};
use rustc_hash::FxHashSet;

use crate::built_in::{BindResult, BuiltIn, each, list, refuse_pattern};
use crate::date::Date;
use crate::dtype;

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$eq",
        summary: "equals the operand; null also stands for a missing key",
        examples: &[
            ("5", r#"{"n": 5.0}"#, true),
            ("5", r#"{"n": [1, 5]}"#, true),
            ("5", r#"{"n": "5"}"#, false),
        ],
        bind: |operand, binder| {
            refuse_pattern(operand, r#"{"$regex": PATTERN}"#)?;
            Ok(equal(operand, binder))
        },
    },
    BuiltIn {
        name: "$ne",
        summary: "does not equal the operand, or is missing",
        examples: &[
            (r#""m""#, r#"{"units": "km"}"#, true),
            (r#""m""#, "{}", true),
            ("5", r#"{"n": [1, 5]}"#, false),
        ],
        bind: |operand, binder| {
            refuse_pattern(operand, r#"{"$not": {"$regex": PATTERN}}"#)?;
            Ok(!equal(operand, binder))
        },
    },
    BuiltIn {
        name: "$in",
        summary: "equals one of a list's items",
        examples: &[
            (r#"["Pa", "kPa"]"#, r#"{"units": "kPa"}"#, true),
            ("[1, 2]", r#"{"n": 3}"#, false),
        ],
        bind: bind_in,
    },
    BuiltIn {
        name: "$nin",
        summary: "equals none of a list's items, or is missing",
        examples: &[
            ("[1, 2]", r#"{"n": 3}"#, true),
            ("[1, 2]", r#"{"n": [2, 3]}"#, false),
        ],
        bind: |operand, binder| Ok(!bind_in(operand, binder)?),
    },
    BuiltIn {
        name: "$all",
        summary: "holds every one of a list's items",
        examples: &[
            ("[10, 0]", r#"{"range": [0, 5, 10]}"#, true),
            ("[0, 7]", r#"{"range": [0, 10]}"#, false),
        ],
        bind: |operand, binder| match list(operand)? {
            [] => Ok(Check::any([])),
            items => items
                .iter()
                .map(|candidate| bind_list_item(candidate, binder))
                .collect::<Result<Vec<_>, _>>()
                .map(Check::all),
        },
    },
];

struct Equal(Value<'static>);

impl Predicate for Equal {
    fn test(&self, value: &Value<'_>, _: &Context<'_>) -> Result<bool, Fault> {
        Ok(value.equals(&self.0))
    }

    fn select(&self, block: &Block, _: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        // NaN equals NaN, but lies in no interval.
        if block.number_type().is_none() || self.0.as_f64().is_none_or(f64::is_nan) {
            return mask.retain(|index| Ok(block.get(index).equals(&self.0)));
        }
        block.retain_between(Included(&self.0), Included(&self.0), mask);
        Ok(())
    }
}

/// The check of `$eq`. As in MongoDB, null also matches a missing key, and a list matches a list as a whole.
fn equal(operand: &Value<'_>, binder: &Binder<'_>) -> Check {
    let operand = canonical(operand, binder);
    if let Some(date) = Date::of(&operand) {
        return each(move |value| {
            date.order_of(value).is_some_and(Ordering::is_eq) || value.equals(&operand)
        });
    }
    match operand {
        Value::Null => Check::any([!Check::present(), Check::each(Equal(operand))]),
        Value::List(_) => Check::lists(operand.element_count(), Equal(operand)),
        _ => Check::each(Equal(operand)),
    }
}

/// Normalises an operand for its key: on `$dtype`, the code `<f8` becomes the name `float64`.
fn canonical(operand: &Value<'_>, binder: &Binder<'_>) -> Value<'static> {
    let on_dtype = binder.key().and_then(Key::property) == Some(Property::Dtype);
    match operand
        .as_text()
        .filter(|_| on_dtype)
        .and_then(dtype::name_of_code)
    {
        Some(name) => name.into(),
        None => operand.clone().into_owned(),
    }
}

/// The check for one item of `$in` or `$all`. As in MongoDB, it can be a pattern or an `$elemMatch` instead of a value.
fn bind_list_item(item: &Value<'_>, binder: &Binder<'_>) -> BindResult {
    let is_condition = item
        .member("$regex")
        .or(item.member("$elemMatch"))
        .is_some();
    if is_condition {
        return binder.condition(item);
    }
    if let Value::Object(members) = item
        && let Some((operator, _)) = members.first().filter(|(name, _)| name.starts_with('$'))
        && Date::of(item).is_none()
    {
        return Err(format!(
            r#"the list holds values, not {operator}; write {{"$or": [{{KEY: {item}}}, ...]}}"#
        ));
    }
    Ok(equal(item, binder))
}

/// The texts and integers of a list, which are looked up since lists of identifiers can be long.
#[derive(Default)]
struct OneOf {
    texts: FxHashSet<String>,
    /// Sorted.
    integers: Vec<i128>,
}

impl Predicate for OneOf {
    fn test(&self, value: &Value<'_>, _: &Context<'_>) -> Result<bool, Fault> {
        let order = |&number: &i128| {
            value
                .compare(&Value::Int(number))
                .map_or(Ordering::Less, Ordering::reverse)
        };
        Ok(value
            .as_text()
            .is_some_and(|text| self.texts.contains(text))
            || self.integers.binary_search_by(order).is_ok())
    }

    fn select(&self, block: &Block, context: &Context<'_>, mask: &mut Mask) -> Result<(), Fault> {
        /// A vector loop for each of this many numbers is quicker than one look-up for each element.
        const FEW: usize = 32;
        let has_names = matches!(block.presentation(), Presentation::Enum(_));
        if block.number_type().is_none() || has_names || self.integers.len() > FEW {
            return mask.retain(|index| self.test(&block.get(index), context));
        }
        mask.retain_any(&self.integers, |&number, mask| {
            Equal(Value::Int(number)).select(block, context, mask)
        })
    }
}

fn bind_in(operand: &Value<'_>, binder: &Binder<'_>) -> BindResult {
    let mut listed = OneOf::default();
    let mut checks = Vec::new();
    for candidate in list(operand)? {
        match canonical(candidate, binder) {
            Value::Text(text) => _ = listed.texts.insert(text.into_owned()),
            Value::Int(number) => listed.integers.push(number),
            other => checks.push(bind_list_item(&other, binder)?),
        }
    }
    listed.integers.sort_unstable();
    checks.insert(0, Check::each(listed));
    Ok(Check::any(checks))
}
