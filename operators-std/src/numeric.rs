//! Operators that do arithmetic.

use h5q_core::{Binder, Value};

use crate::built_in::{BindResult, BuiltIn, each, expected};

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$mod",
        summary: "[DIVISOR, REMAINDER]: dividing the number's whole part leaves this remainder",
        examples: &[
            ("[10, 0]", r#"{"run": 120}"#, true),
            ("[2, 1]", r#"{"run": -3}"#, false),
        ],
        bind: bind_mod,
    },
    BuiltIn {
        name: "$approx",
        summary: r#"is close to a number, or to {"value": X, "rel": 1e-6, "abs": 0}"#,
        examples: &[
            ("0.3", r#"{"x": 0.30000001}"#, true),
            (r#"{"value": 14, "abs": 0.25}"#, r#"{"x": 14.2}"#, true),
            ("14", r#"{"x": 14.2}"#, false),
        ],
        bind: bind_approx,
    },
];

/// The number truncated towards zero; `None` for NaN and infinity.
fn whole_part(value: &Value<'_>) -> Option<i128> {
    value.as_int().or_else(|| {
        value
            .as_f64()
            .filter(|number| number.abs() < i128::MAX as f64)
            .map(|number| number as i128)
    })
}

fn bind_mod(operand: &Value<'_>, _: &Binder<'_>) -> BindResult {
    if let Value::List(items) = operand
        && let [divisor, remainder] = &items[..]
        && let Some((divisor, remainder)) = whole_part(divisor)
            .filter(|&divisor| divisor != 0)
            .zip(whole_part(remainder))
    {
        return Ok(each(move |value| {
            whole_part(value).is_some_and(|number| number.wrapping_rem(divisor) == remainder)
        }));
    }
    Err(expected(
        "[DIVISOR, REMAINDER] with a divisor other than 0",
        operand,
    ))
}

/// Binds `$approx`, which compares as Python's `math.isclose` does.
fn bind_approx(operand: &Value<'_>, _: &Binder<'_>) -> BindResult {
    let invalid_operand = || {
        expected(
            r#"a number, or {"value": X, "rel": R, "abs": A} with R and A not negative"#,
            operand,
        )
    };
    let mut target = operand.as_f64();
    let mut relative = 1e-6;
    let mut absolute = 0.0;
    if let Value::Object(entries) = operand {
        for (key, value) in entries {
            match (&**key, value.as_f64().ok_or_else(invalid_operand)?) {
                ("value", number) => target = Some(number),
                ("rel", number) if number >= 0.0 => relative = number,
                ("abs", number) if number >= 0.0 => absolute = number,
                _ => return Err(invalid_operand()),
            }
        }
    }
    let target = target.ok_or_else(invalid_operand)?;
    Ok(each(move |value| {
        let Some(number) = value.as_f64() else {
            return false;
        };
        // A stored 32-bit 0.1 has to equal the operand 0.1 even with no tolerance.
        let target = if let Value::Float(_, width) = value {
            width.round(target)
        } else {
            target
        };
        let distance = (number - target).abs();
        number == target
            || distance.is_finite()
                && distance <= absolute.max(relative * number.abs().max(target.abs()))
    }))
}
