//! MongoDB's tests of single bits, for quality flags.

use h5q_core::Value;

use crate::built_in::{Bound, BuiltIn, each, expected};

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$bitsAllSet",
        summary: "all bits of a mask, or of a list of positions, are 1",
        examples: &[
            ("6", r#"{"flags": 7}"#, true),
            ("[0, 3]", r#"{"flags": 7}"#, false),
        ],
        bind: |operand, _| test(operand, |masked, mask| masked == mask),
    },
    BuiltIn {
        name: "$bitsAnySet",
        summary: "one bit of a mask, or of a list of positions, is 1",
        examples: &[
            ("[0, 3]", r#"{"flags": 7}"#, true),
            ("8", r#"{"flags": 7}"#, false),
        ],
        bind: |operand, _| test(operand, |masked, _| masked != 0),
    },
    BuiltIn {
        name: "$bitsAllClear",
        summary: "all bits of a mask, or of a list of positions, are 0",
        examples: &[
            ("8", r#"{"flags": 7}"#, true),
            ("[200]", r#"{"flags": -1}"#, false),
        ],
        bind: |operand, _| test(operand, |masked, _| masked == 0),
    },
    BuiltIn {
        name: "$bitsAnyClear",
        summary: "one bit of a mask, or of a list of positions, is 0",
        examples: &[
            ("[0, 3]", r#"{"flags": 7.0}"#, true),
            ("8", r#"{"flags": 0.5}"#, false),
        ],
        bind: |operand, _| test(operand, |masked, mask| masked != mask),
    },
];

/// `holds` takes the bits that a number has of the mask, and the mask.
fn test(operand: &Value<'_>, holds: fn(i128, i128) -> bool) -> Bound {
    let mask = mask(operand)
        .ok_or_else(|| expected("a mask, 0 or more, or a list of bit positions", operand))?;
    Ok(each(move |value| {
        whole_number(value).is_some_and(|number| holds(number & mask, mask))
    }))
}

fn mask(operand: &Value<'_>) -> Option<i128> {
    let natural = |value| whole_number(value).filter(|&number| number >= 0);
    let Value::List(positions) = operand else {
        return natural(operand);
    };
    // Every bit beyond a number's own repeats its sign, so one high bit stands for all of them.
    positions.iter().try_fold(0, |mask, position| {
        Some(mask | 1 << natural(position)?.min(126))
    })
}

/// An integer, or a float that holds one of 64 bits, as masked and unpacked flags do.
fn whole_number(value: &Value<'_>) -> Option<i128> {
    match *value {
        Value::Float(number, _) => {
            let fits = (i64::MIN as f64..i64::MAX as f64).contains(&number);
            (fits && number.fract() == 0.0).then_some(number as i128)
        }
        _ => value.as_int(),
    }
}
