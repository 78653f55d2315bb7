//! Operators on text that is a path.

use h5q_core::{Binder, Value};

use crate::built_in::{BindResult, BuiltIn, each, text};
use crate::pattern;

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$basename",
        summary: "the last part of the path equals the operand",
        examples: &[
            (r#""velocity""#, r#"{"$name": "/run/velocity"}"#, true),
            (r#""city""#, r#"{"$name": "/run/velocity"}"#, false),
        ],
        bind: |operand, _| {
            let wanted = text(operand)?.to_owned();
            Ok(each(move |value| {
                value.as_text().and_then(|path| path.rsplit('/').next()) == Some(&wanted)
            }))
        },
    },
    BuiltIn {
        name: "$glob",
        summary: "all of the text fits a pattern of * (stops at /), ** (does not), ?, [a-z] and {a,b}",
        examples: &[
            (r#""/*/vel*""#, r#"{"$name": "/run/velocity"}"#, true),
            (r#""/*/vel*""#, r#"{"$name": "/2024/run/velocity"}"#, false),
            (r#""/**/vel*""#, r#"{"$name": "/2024/run/velocity"}"#, true),
        ],
        bind: bind_glob,
    },
];

fn bind_glob(operand: &Value<'_>, _: &Binder<'_>) -> BindResult {
    let regex =
        pattern::compile_linear(&format!(r"(?s)\A(?:{})\z", glob_to_regex(text(operand)?)?))
            .map_err(|error| format!("invalid pattern: {}", pattern::error_message(&error)))?;
    Ok(each(move |value| {
        value.as_text().is_some_and(|text| regex.is_match(text))
    }))
}

/// Translates a glob into a regular expression.
///
/// The crate globset does not fit: its `**` crosses `/` only as a whole path part, and its `?` matches a byte.
fn glob_to_regex(glob: &str) -> Result<String, String> {
    let mut regex = String::new();
    let mut open_braces = 0;
    let mut rest = glob;
    let literal = |character: char| regex::escape(character.encode_utf8(&mut [0; 4]));
    while let Some(character) = rest.chars().next() {
        let starts_part = regex.is_empty() || regex.ends_with('/');
        rest = &rest[character.len_utf8()..];
        match character {
            '*' if starts_part && rest.starts_with("*/") => {
                regex.push_str("(?:.*/)?");
                rest = &rest[2..];
            }
            '*' if rest.starts_with('*') => {
                regex.push_str(".*");
                rest = &rest[1..];
            }
            '*' => regex.push_str("[^/]*"),
            '?' => regex.push_str("[^/]"),
            '[' => {
                let negated = rest.strip_prefix(['!', '^']);
                let body = negated.unwrap_or(rest);
                let (end, _) = body
                    .char_indices()
                    .skip(1)
                    .find(|&(_, member)| member == ']')
                    .ok_or("a [ is never closed")?;
                regex.push_str(if negated.is_some() { "[^/" } else { "[" });
                regex.extend(body[..end].chars().map(|member| {
                    if member == '-' {
                        "-".to_owned()
                    } else {
                        literal(member)
                    }
                }));
                regex.push(']');
                rest = &body[end + 1..];
            }
            '{' => {
                regex.push_str("(?:");
                open_braces += 1;
            }
            '}' if open_braces > 0 => {
                regex.push(')');
                open_braces -= 1;
            }
            ',' if open_braces > 0 => regex.push('|'),
            '\\' => {
                let escaped = rest
                    .chars()
                    .next()
                    .ok_or("the pattern ends in a backslash")?;
                rest = &rest[escaped.len_utf8()..];
                regex.push_str(&literal(escaped));
            }
            other => regex.push_str(&literal(other)),
        }
    }
    if open_braces == 0 {
        Ok(regex)
    } else {
        Err("a { is never closed".to_owned())
    }
}
