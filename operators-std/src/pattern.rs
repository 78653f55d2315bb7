//! `$regex`, with Python's everyday syntax.

use std::borrow::Cow;

use h5q_core::{Binder, Check, Context, Fault, FaultKind, Value};

use crate::{Bound, BuiltIn, each, text};

const MAX_PATTERN_BYTES: usize = 1 << 20;
const MAX_COMPILED_BYTES: usize = 32 << 20;
const MAX_BACKTRACKS: usize = 1_000_000;

pub(crate) const OPERATORS: &[BuiltIn] = &[
    BuiltIn {
        name: "$regex",
        summary: "a regular expression is found in the text, or in the number as it prints",
        examples: &[
            (r#""^wind""#, r#"{"long_name": "wind speed"}"#, true),
            (r#""^(?!wind)""#, r#"{"long_name": "wind speed"}"#, false),
            (r#""^20\\d\\d$""#, r#"{"year": 2024}"#, true),
        ],
        bind: regex,
    },
    BuiltIn {
        name: "$options",
        summary: "beside $regex: i ignores case, m anchors at lines, s lets . match a newline, x ignores space",
        examples: &[],
        bind: |operand, binder| {
            flags(operand)?;
            binder
                .sibling("$regex")
                .map(|_| Check::all([]))
                .ok_or_else(|| "needs a $regex beside it".to_owned())
        },
    },
];

fn flags(options: &Value<'_>) -> Result<String, String> {
    let options = text(options)?.replace('u', "");
    match options.chars().find(|flag| !"imsx".contains(*flag)) {
        Some(unknown) => Err(format!("unknown option {unknown:?}; there are i, m, s and x")),
        None => Ok("imsx".chars().filter(|&flag| options.contains(flag)).collect()),
    }
}

fn regex(operand: &Value<'_>, binder: &Binder<'_>) -> Bound {
    if operand.member("$regex").is_some() {
        // {$regex: /pattern/i} in the mongo shell.
        return binder.condition(operand);
    }
    let flags = binder.sibling("$options").map(flags).transpose()?.unwrap_or_default();
    let prefix = if flags.is_empty() { flags } else { format!("(?{flags})") };
    if text(operand)?.len() > MAX_PATTERN_BYTES {
        return Err("the pattern is longer than the limit of 1 MiB".to_owned());
    }
    let pattern = from_python(&(prefix + text(operand)?));
    match linear(&pattern) {
        Ok(regex) => Ok(each(move |value| searchable(value).is_some_and(|text| regex.is_match(&text)))),
        Err(error @ regex::Error::CompiledTooBig(_)) => Err(reason(&error)),
        Err(_) => backtracking(&pattern),
    }
}

pub(crate) fn linear(pattern: &str) -> Result<regex::Regex, regex::Error> {
    regex::RegexBuilder::new(pattern).size_limit(MAX_COMPILED_BYTES).build()
}

pub(crate) fn reason(error: &regex::Error) -> String {
    match error {
        regex::Error::CompiledTooBig(_) => "the pattern compiles to more than the limit of 32 MiB".to_owned(),
        other => {
            other.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned()
        }
    }
}

/// Only look-around and back-references need this slower engine.
fn backtracking(pattern: &str) -> Bound {
    let regex = fancy_regex::RegexBuilder::new(pattern)
        .backtrack_limit(MAX_BACKTRACKS)
        .delegate_size_limit(MAX_COMPILED_BYTES)
        .build()
        .map_err(|error| format!("invalid regex: {error}"))?;
    Ok(Check::each(move |value: &Value<'_>, _: &Context<'_>| {
        searchable(value).map_or(Ok(false), |text| regex.is_match(&*text)).map_err(|_| {
            Fault::new(
                FaultKind::Operator,
                format!("$regex exceeds the limit of {MAX_BACKTRACKS} backtracking steps"),
            )
        })
    }))
}

fn searchable<'a>(value: &'a Value<'_>) -> Option<Cow<'a, str>> {
    match value {
        Value::Int(_) | Value::Float(..) => Some(value.to_json().into()),
        other => other.as_text().map(Cow::Borrowed),
    }
}

/// Rewrites what Python's `re` and Rust's engines read differently.
fn from_python(pattern: &str) -> String {
    let sets_multiline =
        |group: &str| group.chars().take_while(char::is_ascii_lowercase).any(|flag| flag == 'm');
    let multiline = pattern.split("(?").skip(1).any(sets_multiline);
    let (mut out, mut class_start) = (String::new(), None);
    let mut characters = pattern.char_indices();
    while let Some((at, character)) = characters.next() {
        let rest = &pattern[at + character.len_utf8()..];
        match (character, class_start) {
            ('\\', _) => match characters.next().map(|it| it.1) {
                Some('Z') => out.push_str(r"\z"),
                Some(plain) if "<>".contains(plain) || !plain.is_ascii() => out.push(plain),
                escaped => out.extend(std::iter::once('\\').chain(escaped)),
            },
            ('[', None) => {
                class_start = Some(at + 1 + usize::from(rest.starts_with('^')));
                out.push('[');
            }
            (']', Some(start)) if at > start => {
                class_start = None;
                out.push(']');
            }
            ('[' | ']' | '&' | '~', Some(_)) => out.extend(['\\', character]),
            ('$', None) if !multiline && (rest.is_empty() || rest.starts_with('|')) => out.push_str(r"\n?\z"),
            ('{', None) if !out.ends_with(r"\p") && !out.ends_with(r"\P") => {
                let bounds = rest.split_once('}').map_or("", |(bounds, _)| bounds);
                let repeats = !bounds.is_empty()
                    && bounds.splitn(2, ',').all(|it| it.bytes().all(|byte| byte.is_ascii_digit()));
                out.push_str(match (repeats, bounds.starts_with(',')) {
                    (true, true) => "{0",
                    (true, false) => "{",
                    (false, _) => r"\{",
                });
            }
            _ => out.push(character),
        }
    }
    out
}
