//! MongoDB's tests of single bits, for quality flags.

use h5q_core::Value;

use crate::built_in::{BindResult, BuiltIn, each, expected};

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$bitsAllSet",
        summary: "all bits of a mask, or of a list of positions, are 1",
        examples: &[
            ("6", r#"{"flags": 7}"#, true),
            ("[0, 3]", r#"{"flags": 7}"#, false),
        ],
        bind: |operand, _| bind_bit_test(operand, |masked, mask| masked == mask),
    },
    BuiltIn {
        name: "$bitsAnySet",
        summary: "one bit of a mask, or of a list of positions, is 1",
        examples: &[
            ("[0, 3]", r#"{"flags": 7}"#, true),
            ("8", r#"{"flags": 7}"#, false),
        ],
        bind: |operand, _| bind_bit_test(operand, |masked, _| masked != 0),
    },
    BuiltIn {
        name: "$bitsAllClear",
        summary: "all bits of a mask, or of a list of positions, are 0",
        examples: &[
            ("8", r#"{"flags": 7}"#, true),
            ("[200]", r#"{"flags": -1}"#, false),
        ],
        bind: |operand, _| bind_bit_test(operand, |masked, _| masked == 0),
    },
    BuiltIn {
        name: "$bitsAnyClear",
        summary: "one bit of a mask, or of a list of positions, is 0",
        examples: &[
            ("[0, 3]", r#"{"flags": 7.0}"#, true),
            ("8", r#"{"flags": 0.5}"#, false),
        ],
        bind: |operand, _| bind_bit_test(operand, |masked, mask| masked != mask),
    },
];

/// Binds an operator that passes a number if `holds(number & mask, mask)`.
fn bind_bit_test(operand: &Value<'_>, holds: fn(i128, i128) -> bool) -> BindResult {
    let mask = parse_mask(operand)
        .ok_or_else(|| expected("a mask, 0 or more, or a list of bit positions", operand))?;
    Ok(each(move |value| {
        whole_number(value).is_some_and(|number| holds(number & mask, mask))
    }))
}

/// The mask that an operand gives: a number itself, or a list of bit positions such as `[0, 3]` for 9.
fn parse_mask(operand: &Value<'_>) -> Option<i128> {
    let non_negative = |value| whole_number(value).filter(|&number| number >= 0);
    let Value::List(positions) = operand else {
        return non_negative(operand);
    };
    // Every bit beyond a number's own repeats its sign, so one high bit stands for all of them.
    positions.iter().try_fold(0, |mask, position| {
        Some(mask | 1 << non_negative(position)?.min(126))
    })
}

/// An integer, or a float without a fraction that fits in 64 bits. Flags become floats when they are unpacked.
fn whole_number(value: &Value<'_>) -> Option<i128> {
    match *value {
        Value::Float(number, _) => {
            let fits = (i64::MIN as f64..i64::MAX as f64).contains(&number);
            (fits && number.fract() == 0.0).then_some(number as i128)
        }
        _ => value.as_int(),
    }
}
