//! `$regex`, with Python's everyday syntax.

use std::borrow::Cow;

use h5q_core::{Binder, Check, Context, Fault, FaultKind, Value};

use crate::built_in::{BindResult, BuiltIn, text};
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
        bind: bind_regex,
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

/// Checks the letters of `$options`, and returns them as inline flags. `u` is dropped, since Unicode is always on.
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

fn bind_regex(operand: &Value<'_>, binder: &Binder<'_>) -> BindResult {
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
        searchable_text(value).map_or(Ok(false), |text| pattern.is_found_in(&text))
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
    /// Compiles a pattern in Python's syntax.
    ///
    /// # Errors
    ///
    /// With a message for the user, if the pattern is invalid, is longer than 1 MiB, or compiles to more than 32 MiB.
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
        match (!needs_backtracking).then(|| compile_linear(&pattern)) {
            Some(Ok(regex)) => Ok(Self(Engine::Linear(regex))),
            Some(Err(error @ regex::Error::CompiledTooBig(_))) => Err(error_message(&error)),
            _ => fancy_regex::RegexBuilder::new(&pattern)
                .backtrack_limit(MAX_BACKTRACKS)
                .delegate_size_limit(MAX_COMPILED_BYTES)
                .build()
                .map(|regex| Self(Engine::Backtracking(Box::new(regex))))
                .map_err(|error| format!("invalid regex: {error}")),
        }
    }

    /// Whether it matches anywhere in the text.
    ///
    /// # Errors
    ///
    /// If a pattern that needs backtracking takes more than a million steps on this text.
    pub fn is_found_in(&self, text: &str) -> Result<bool, Fault> {
        match &self.0 {
            Engine::Linear(regex) => Ok(regex.is_match(text)),
            Engine::Backtracking(regex) => regex.is_match(text).map_err(|_| too_many_steps()),
        }
    }

    /// What the first group takes of the first match, or the whole match if the pattern has no group.
    pub(crate) fn first_group<'t>(&self, text: &'t str) -> Result<Option<&'t str>, Fault> {
        let range = match &self.0 {
            Engine::Linear(regex) => regex
                .captures(text)
                .and_then(|found| Some(found.get(found.len().min(2) - 1)?.range())),
            Engine::Backtracking(regex) => {
                let found = regex.captures(text).map_err(|_| too_many_steps())?;
                found.and_then(|found| Some(found.get(found.len().min(2) - 1)?.range()))
            }
        };
        Ok(range.map(|range| &text[range]))
    }
}

fn too_many_steps() -> Fault {
    Fault::new(
        FaultKind::Operator,
        format!("$regex exceeds the limit of {MAX_BACKTRACKS} backtracking steps"),
    )
}

/// Compiles for the engine that runs in linear time.
pub(crate) fn compile_linear(pattern: &str) -> Result<regex::Regex, regex::Error> {
    regex::RegexBuilder::new(pattern)
        .size_limit(MAX_COMPILED_BYTES)
        .build()
}

/// The cause of a compile error in one line, without the regex crate's picture of the pattern.
pub(crate) fn error_message(error: &regex::Error) -> String {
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

/// What `$regex` searches in: text itself, or a number as it prints.
fn searchable_text<'a>(value: &'a Value<'_>) -> Option<Cow<'a, str>> {
    match value {
        // As JSON, NaN would be `{"$numberDouble":"NaN"}`, in which a pattern could find "number".
        Value::Float(number, _) if !number.is_finite() => Some(number.to_string().into()),
        Value::Int(_) | Value::Float(..) => Some(value.to_json().into()),
        other => other.as_text().map(Cow::Borrowed),
    }
}
