//! Equality with one value, with any of several, and with all of several.

use std::cmp::Ordering;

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

    fn may_pass_between(&self, low: &Value<'_>, high: &Value<'_>) -> bool {
        let within = low.compare(&self.0).is_some_and(|order| order.is_le())
            && high.compare(&self.0).is_some_and(|order| order.is_ge());
        within || self.0.as_f64().is_some_and(f64::is_nan)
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

/// Binds `$in`. Text is looked up in a hash set and integers by binary search, since lists of identifiers can be long.
fn bind_in(operand: &Value<'_>, binder: &Binder<'_>) -> BindResult {
    let mut texts = FxHashSet::default();
    let mut integers = Vec::new();
    let mut checks = Vec::new();
    for candidate in list(operand)? {
        match canonical(candidate, binder) {
            Value::Text(text) => _ = texts.insert(text.into_owned()),
            Value::Int(number) => integers.push(number),
            other => checks.push(bind_list_item(&other, binder)?),
        }
    }
    integers.sort_unstable();
    let has_number = move |value: &Value<'_>| {
        let order = |&number: &i128| {
            value
                .compare(&Value::Int(number))
                .map_or(Ordering::Less, |order| order.reverse())
        };
        integers.binary_search_by(order).is_ok()
    };
    checks.insert(
        0,
        each(move |value| {
            value.as_text().is_some_and(|text| texts.contains(text)) || has_number(value)
        }),
    );
    Ok(Check::any(checks))
}
