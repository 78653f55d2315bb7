//! `$regex`, with Python's everyday syntax.

use std::borrow::Cow;

use h5q_core::{Binder, Check, Context, Fault, FaultKind, Value};

use crate::built_in::{Bound, BuiltIn, text};
use crate::python_regex::{Translated, translate};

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
        Some(unknown) => Err(format!(
            "unknown option {unknown:?}; there are i, m, s and x"
        )),
        None => Ok("imsx"
            .chars()
            .filter(|&flag| options.contains(flag))
            .collect()),
    }
}

fn regex(operand: &Value<'_>, binder: &Binder<'_>) -> Bound {
    let mut options = binder
        .sibling("$options")
        .map(flags)
        .transpose()?
        .unwrap_or_default();
    // The mongo shell also writes {$regex: /pattern/i}.
    if let Some(own) = operand
        .member("$options")
        .map(flags)
        .transpose()?
        .filter(|own| !own.is_empty())
    {
        if !options.is_empty() {
            return Err(
                "options stand both behind the pattern and in $options; put them all in one"
                    .to_owned(),
            );
        }
        options = own;
    }
    let source = text(operand.member("$regex").unwrap_or(operand))?;
    let pattern = Pattern::with_flags(source, &options)?;
    if matches!(pattern.0, Engine::Backtracking(_)) {
        binder.declare_fallible();
    }
    Ok(Check::each(move |value: &Value<'_>, _: &Context<'_>| {
        searchable(value).map_or(Ok(false), |text| pattern.is_found_in(&text))
    }))
}

/// A regular expression as `$regex` takes it.
pub struct Pattern(Engine);

enum Engine {
    Linear(regex::Regex),
    /// Only look-around, back-references and possessive repeats need this slower one.
    Backtracking(Box<fancy_regex::Regex>),
}

impl Pattern {
    /// Compiles a pattern in Python's syntax. The error says what is wrong with it.
    pub fn new(source: &str, ignores_case: bool) -> Result<Self, String> {
        Self::with_flags(source, if ignores_case { "i" } else { "" })
    }

    fn with_flags(source: &str, flags: &str) -> Result<Self, String> {
        if source.len() > MAX_PATTERN_BYTES {
            return Err("the pattern is longer than the limit of 1 MiB".to_owned());
        }
        let prefix = if flags.is_empty() {
            String::new()
        } else {
            format!("(?{flags})")
        };
        let Translated {
            pattern,
            needs_backtracking,
        } = translate(&(prefix + source));
        match (!needs_backtracking).then(|| linear(&pattern)) {
            Some(Ok(regex)) => Ok(Self(Engine::Linear(regex))),
            Some(Err(error @ regex::Error::CompiledTooBig(_))) => Err(reason(&error)),
            _ => fancy_regex::RegexBuilder::new(&pattern)
                .backtrack_limit(MAX_BACKTRACKS)
                .delegate_size_limit(MAX_COMPILED_BYTES)
                .build()
                .map(|regex| Self(Engine::Backtracking(Box::new(regex))))
                .map_err(|error| format!("invalid regex: {error}")),
        }
    }

    /// Whether it matches anywhere in the text. Fails if finding out takes too many steps.
    pub fn is_found_in(&self, text: &str) -> Result<bool, Fault> {
        match &self.0 {
            Engine::Linear(regex) => Ok(regex.is_match(text)),
            Engine::Backtracking(regex) => regex.is_match(text).map_err(|_| {
                Fault::new(
                    FaultKind::Operator,
                    format!("$regex exceeds the limit of {MAX_BACKTRACKS} backtracking steps"),
                )
            }),
        }
    }
}

pub(crate) fn linear(pattern: &str) -> Result<regex::Regex, regex::Error> {
    regex::RegexBuilder::new(pattern)
        .size_limit(MAX_COMPILED_BYTES)
        .build()
}

pub(crate) fn reason(error: &regex::Error) -> String {
    match error {
        regex::Error::CompiledTooBig(_) => {
            "the pattern compiles to more than the limit of 32 MiB".to_owned()
        }
        other => other
            .to_string()
            .lines()
            .last()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned(),
    }
}

fn searchable<'a>(value: &'a Value<'_>) -> Option<Cow<'a, str>> {
    match value {
        // In JSON, these would be objects with words of their own.
        Value::Float(number, _) if !number.is_finite() => Some(number.to_string().into()),
        Value::Int(_) | Value::Float(..) => Some(value.to_json().into()),
        other => other.as_text().map(Cow::Borrowed),
    }
}
