//! Values as strict JSON, and JSON text as values.

use std::fmt::{self, Write};

use super::{Value, Width};

/// The floats that print without an exponent, with a margin.
const PLAIN_FLOATS: std::ops::Range<f64> = 1e-4..1e12;

impl Value<'_> {
    /// Appends the value as compact, strict JSON; NaN and infinities become `{"$numberDouble": ...}`.
    pub fn write_json(&self, out: &mut String) {
        match self {
            Self::Null => out.push_str("null"),
            Self::Bool(truth) => out.push_str(if *truth { "true" } else { "false" }),
            Self::Int(number) => match i64::try_from(*number) {
                Ok(narrow) => out.push_str(itoa::Buffer::new().format(narrow)),
                Err(_) => out.push_str(itoa::Buffer::new().format(*number)),
            },
            // Without an exponent, the shortest digits of a float are the same for every printer and for either width.
            Self::Float(number, Width::Single) if PLAIN_FLOATS.contains(&number.abs()) => {
                out.push_str(zmij::Buffer::new().format_finite(*number as f32));
            }
            Self::Float(number, Width::Double) if PLAIN_FLOATS.contains(&number.abs()) => {
                out.push_str(zmij::Buffer::new().format_finite(*number));
            }
            Self::Float(number, width) if number.is_finite() => {
                out.push_str(ryu::Buffer::new().format_finite(width.shortest(*number)));
            }
            Self::Float(number, _) => {
                _ = write!(out, r#"{{"$numberDouble":"{}"}}"#, non_finite(*number))
            }
            Self::Text(text) | Self::Member(text, _) => write_string(text, out),
            Self::List(items) => {
                out.push('[');
                for (index, item) in items.iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { "," });
                    item.write_json(out);
                }
                out.push(']');
            }
            Self::Object(members) => {
                out.push('{');
                for (index, (key, value)) in members.iter().enumerate() {
                    out.push_str(if index == 0 { "" } else { "," });
                    write_string(key, out);
                    out.push(':');
                    value.write_json(out);
                }
                out.push('}');
            }
        }
    }

    /// The value as [`write_json`](Self::write_json) gives it.
    pub fn to_json(&self) -> String {
        let mut out = String::new();
        self.write_json(&mut out);
        out
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) | Self::Member(text, _) => formatter.write_str(text),
            other => formatter.write_str(&other.to_json()),
        }
    }
}

impl Width {
    /// The number with the fewest decimal digits that reads back as `number` at this width.
    pub fn shortest(self, number: f64) -> f64 {
        match self {
            Self::Double => number,
            Self::Single => ryu::Buffer::new()
                .format(number as f32)
                .parse()
                .unwrap_or(number),
            Self::Half => (0..5)
                .filter_map(|digits| format!("{number:.digits$e}").parse().ok())
                .find(|&short| self.round(short) == number)
                .unwrap_or(number),
        }
    }
}

fn non_finite(number: f64) -> &'static str {
    match number {
        f64::INFINITY => "Infinity",
        f64::NEG_INFINITY => "-Infinity",
        _ => "NaN",
    }
}

fn write_string(text: &str, out: &mut String) {
    out.push('"');
    if text
        .bytes()
        .all(|byte| matches!(byte, b' '..=b'~') && byte != b'"' && byte != b'\\')
    {
        out.push_str(text);
    } else {
        for character in text.chars() {
            match character {
                '"' | '\\' => out.extend(['\\', character]),
                '\n' => out.push_str("\\n"),
                '\r' => out.push_str("\\r"),
                '\t' => out.push_str("\\t"),
                // DEL and the C1 range too: JSON allows them raw, but terminals act on them.
                control if control.is_control() => _ = write!(out, "\\u{:04x}", u32::from(control)),
                plain => out.push(plain),
            }
        }
    }
    out.push('"');
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_print_in_the_fewest_digits_of_their_width() {
        for width in [Width::Half, Width::Single, Width::Double] {
            assert_eq!(Value::Float(width.round(0.1), width).to_json(), "0.1");
        }
        assert_eq!(
            Value::from(f64::NEG_INFINITY).to_json(),
            r#"{"$numberDouble":"-Infinity"}"#
        );
    }

    #[test]
    fn the_quick_printer_gives_the_digits_of_the_general_one() {
        for seed in 0..200_000_u64 {
            let bits = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let single = f64::from(f32::from_bits((bits >> 32) as u32));
            for (number, width) in [
                (single, Width::Single),
                (single / 3.0, Width::Double),
                (single, Width::Double),
            ] {
                if number.is_finite() {
                    let general = ryu::Buffer::new().format(width.shortest(number)).to_owned();
                    assert_eq!(Value::Float(number, width).to_json(), general);
                }
            }
        }
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(
            Value::from("a\"\n\u{1b}\u{9b}é").to_json(),
            r#""a\"\n\u001b\u009bé""#
        );
    }
}
