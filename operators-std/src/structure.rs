//! Operators on a value's presence, type and list structure.

use h5q_core::{Binder, Check, Value};

use crate::built_in::{BindResult, BuiltIn, each, expected, list, text};

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$exists",
        summary: "the key is there (true) or missing (false)",
        examples: &[
            ("true", r#"{"units": null}"#, true),
            ("false", "{}", true),
            ("true", "{}", false),
        ],
        bind: |operand, _| match operand.as_int() {
            Some(1) => Ok(Check::present()),
            Some(0) => Ok(!Check::present()),
            _ => Err(expected("true or false", operand)),
        },
    },
    BuiltIn {
        name: "$not",
        summary: "the condition in the operand does not hold",
        examples: &[
            (r#"{"$gt": 5}"#, r#"{"n": 3}"#, true),
            (r#"{"$gt": 5}"#, "{}", true),
            (r#"{"$gt": 5}"#, r#"{"n": [3, 7]}"#, false),
        ],
        bind: |operand, binder| match operand {
            Value::Object(operators) if operators.is_empty() => {
                Err(expected("{OPERATOR: ...}", operand))
            }
            _ => Ok(!binder.condition(operand)?),
        },
    },
    BuiltIn {
        name: "$size",
        summary: "is a list of this length",
        examples: &[
            ("2", r#"{"range": [0, 10]}"#, true),
            ("1", r#"{"n": 5}"#, false),
        ],
        bind: |operand, _| match operand.as_f64() {
            Some(length) if length >= 0.0 && length.fract() == 0.0 => {
                Ok(Check::length(Some(length as u64)))
            }
            _ => Err(expected("a whole number, 0 or more", operand)),
        },
    },
    BuiltIn {
        name: "$elemMatch",
        summary: "one element of a list meets all of a condition, or all of a filter on its members",
        examples: &[
            (r#"{"$gt": 1, "$lt": 5}"#, r#"{"r": [0, 3]}"#, true),
            (r#"{"$gt": 1, "$lt": 5}"#, r#"{"r": [0, 10]}"#, false),
            (
                r#"{"x": 1, "y": 2}"#,
                r#"{"points": [{"x": 1, "y": 0}, {"x": 1, "y": 2}]}"#,
                true,
            ),
        ],
        bind: |operand, binder| Ok(Check::element(bind_elem_match(operand, binder)?)),
    },
    BuiltIn {
        name: "$type",
        summary: "is a number, int, float, string, bool, array, object or null; or one of a list of these",
        examples: &[
            (r#""string""#, r#"{"n": "5"}"#, true),
            (r#"["int", "bool"]"#, r#"{"n": 5.0}"#, false),
        ],
        bind: |operand, _| match operand {
            Value::List(names) if names.is_empty() => Err(expected("one type or more", operand)),
            Value::List(names) => names
                .iter()
                .map(of_type)
                .collect::<Result<Vec<_>, _>>()
                .map(Check::any),
            name => of_type(name),
        },
    },
];

/// The check that one element has to pass, from operators (`{"$gt": 1}`), members (`{"x": 1}`), `$and`, `$or` and `$nor`.
fn bind_elem_match(operand: &Value<'_>, binder: &Binder<'_>) -> BindResult {
    let Value::Object(entries) = operand else {
        return Err(expected("{OPERATOR: ...} or {MEMBER: ...}", operand));
    };
    let mut checks = Vec::new();
    let mut operators = Vec::new();
    for (key, value) in entries {
        let branches = || match list(value)? {
            [] => Err(format!("{key} takes a list of one or more conditions")),
            branches => branches
                .iter()
                .map(|branch| bind_elem_match(branch, binder))
                .collect::<Result<Vec<_>, _>>(),
        };
        match &**key {
            "$and" => checks.push(Check::all(branches()?)),
            "$or" => checks.push(Check::any(branches()?)),
            "$nor" => checks.push(!Check::any(branches()?)),
            operator if operator.is_empty() || operator.starts_with('$') => {
                operators.push((key.clone(), value.clone()))
            }
            member => checks.push(Check::member(member, binder.condition(value)?)),
        }
    }
    if !operators.is_empty() {
        checks.push(binder.condition(&Value::Object(operators))?);
    }
    Ok(Check::all(checks))
}

/// The check of `$type` for one name.
fn of_type(name: &Value<'_>) -> BindResult {
    Ok(match text(name)? {
        "number" => {
            each(|value| matches!(value, Value::Int(_) | Value::Float(..) | Value::Member(..)))
        }
        "int" => each(|value| matches!(value, Value::Int(_) | Value::Member(..))),
        "float" => each(|value| matches!(value, Value::Float(..))),
        "string" => each(|value| value.as_text().is_some()),
        "bool" => each(|value| matches!(value, Value::Bool(_))),
        "object" => each(|value| matches!(value, Value::Object(_))),
        "null" => each(|value| matches!(value, Value::Null)),
        "array" => Check::length(None),
        _ => {
            return Err(expected(
                "number, int, float, string, bool, array, object or null",
                name,
            ));
        }
    })
}
