//! One parser for JSON, Python literals and mongo-shell objects, which barely differ.

use super::error::{FilterError, Place};
use super::numpy;
use super::scanner::{Scanner, constant};
use crate::Value;

/// How deeply brackets may nest. The parser recurses once for each level.
pub(crate) const MAX_NESTING: usize = 200;

/// A value whose parts remember where they stood.
pub(crate) struct Literal {
    pub(crate) place: Place,
    pub(crate) form: Form,
}

pub(crate) enum Form {
    Scalar(Value<'static>),
    List(Vec<Literal>),
    Object(Vec<Entry>),
}

pub(crate) struct Entry {
    pub(crate) key: String,
    pub(crate) place: Place,
    pub(crate) value: Literal,
}

pub(crate) fn opening_bracket(text: &str) -> Option<char> {
    let mut scanner = Scanner::new(text);
    scanner.skip_comments();
    scanner
        .peek()
        .filter(|first| matches!(first, '{' | '[' | '('))
}

impl Literal {
    pub(crate) fn parse(text: &str) -> Result<Self, FilterError> {
        let mut scanner = Scanner::new(text);
        let literal = Self::read(&mut scanner)?;
        scanner.skip_comments();
        if scanner.rest().is_empty() {
            Ok(literal)
        } else {
            Err(scanner.expected("nothing more"))
        }
    }

    /// Reads one literal, and leaves the scanner behind it.
    pub(crate) fn read(scanner: &mut Scanner<'_>) -> Result<Self, FilterError> {
        value(scanner, 0)
    }

    pub(crate) fn from_value(value: Value<'static>, depth: usize) -> Result<Self, FilterError> {
        let place = Place::default();
        check_depth(depth, place)?;
        let inner = |value| Self::from_value(value, depth + 1);
        let form = match value {
            Value::List(items) => {
                Form::List(items.into_iter().map(inner).collect::<Result<_, _>>()?)
            }
            Value::Object(members) => {
                let entries = members.into_iter().map(|(key, member)| {
                    Ok(Entry {
                        key: key.into(),
                        place,
                        value: inner(member)?,
                    })
                });
                object_form(entries.collect::<Result<_, _>>()?)?
            }
            scalar => Form::Scalar(scalar),
        };
        Ok(Self { place, form })
    }

    pub(crate) fn into_value(self) -> Value<'static> {
        match self.form {
            Form::Scalar(value) => value,
            Form::List(items) => items.into_iter().map(Self::into_value).collect(),
            Form::Object(entries) => Value::Object(
                entries
                    .into_iter()
                    .map(|entry| (entry.key.into(), entry.value.into_value()))
                    .collect(),
            ),
        }
    }
}

fn check_depth(depth: usize, place: Place) -> Result<(), FilterError> {
    if depth <= MAX_NESTING {
        return Ok(());
    }
    Err(FilterError::new(
        format!("nesting is deeper than the limit of {MAX_NESTING}"),
        place,
    ))
}

fn value(scanner: &mut Scanner<'_>, depth: usize) -> Result<Literal, FilterError> {
    scanner.skip_comments();
    let place = scanner.place();
    check_depth(depth, place)?;
    let form = if scanner.eat("{") {
        object_form(sequence(scanner, "}", |scanner| entry(scanner, depth + 1))?.items)?
    } else if scanner.eat("[") {
        Form::List(sequence(scanner, "]", |scanner| value(scanner, depth + 1))?.items)
    } else if scanner.eat("(") {
        // Python's (5) is a number and (5,) a tuple.
        let Sequence {
            mut items,
            has_comma,
        } = sequence(scanner, ")", |scanner| value(scanner, depth + 1))?;
        if items.len() == 1 && !has_comma {
            items.remove(0).form
        } else {
            Form::List(items)
        }
    } else if scanner.peek() == Some('/') {
        regex_literal(scanner)?
    } else if let Some(text) = string(scanner)? {
        Form::Scalar(text.into())
    } else {
        word(scanner, depth)?
    };
    Ok(Literal { place, form })
}

struct Sequence<T> {
    items: Vec<T>,
    has_comma: bool,
}

/// Reads items that are separated by commas, up to and including `close`.
fn sequence<T>(
    scanner: &mut Scanner<'_>,
    close: &str,
    item: impl Fn(&mut Scanner<'_>) -> Result<T, FilterError>,
) -> Result<Sequence<T>, FilterError> {
    let mut items = Vec::new();
    let mut has_comma = false;
    loop {
        scanner.skip_comments();
        if scanner.eat(close) {
            return Ok(Sequence { items, has_comma });
        }
        items.push(item(scanner)?);
        scanner.skip_comments();
        if scanner.eat(",") {
            has_comma = true;
        } else if !scanner.rest().starts_with(close) {
            return Err(scanner.expected(&format!("',' or '{close}'")));
        }
    }
}

fn entry(scanner: &mut Scanner<'_>, depth: usize) -> Result<Entry, FilterError> {
    let place = scanner.place();
    let key = match string(scanner)? {
        Some(key) => key,
        None => match scanner
            .take_while(|character| character.is_alphanumeric() || "_$.-".contains(character))
        {
            // An empty key is refused later, with a hint about the shell.
            "" if scanner.peek() != Some(':') => return Err(scanner.expected("a key")),
            bare => bare.to_owned(),
        },
    };
    scanner.skip_comments();
    if !scanner.eat(":") {
        return Err(scanner.expected("':'"));
    }
    Ok(Entry {
        key,
        place,
        value: value(scanner, depth)?,
    })
}

/// Quoted text, with one of Python's prefixes or none.
fn string(scanner: &mut Scanner<'_>) -> Result<Option<String>, FilterError> {
    for prefix in ["", "r", "R", "b", "u", "rb", "br"] {
        if scanner
            .rest()
            .strip_prefix(prefix)
            .is_some_and(|rest| rest.starts_with(['"', '\'']))
        {
            scanner.eat(prefix);
            let mut text = scanner.quoted(prefix.contains(['r', 'R']))?;
            if prefix.contains('b')
                && let Ok(bytes) = text
                    .chars()
                    .map(u8::try_from)
                    .collect::<Result<Vec<u8>, _>>()
            {
                text = crate::text::decode(&bytes).into_owned();
            }
            return Ok(Some(text));
        }
    }
    Ok(None)
}

/// The mongo shell's `/pattern/options`.
fn regex_literal(scanner: &mut Scanner<'_>) -> Result<Form, FilterError> {
    let place = scanner.place();
    let pattern = scanner.quoted(true)?;
    let options = scanner
        .take_while(|character| character.is_ascii_alphabetic())
        .to_owned();
    let entries = [("$regex", pattern), ("$options", options)].map(|(key, text)| Entry {
        key: key.to_owned(),
        place,
        value: Literal {
            place,
            form: Form::Scalar(text.into()),
        },
    });
    Ok(Form::Object(entries.into()))
}

fn word(scanner: &mut Scanner<'_>, depth: usize) -> Result<Form, FilterError> {
    let place = scanner.place();
    let word =
        scanner.take_while(|character| character.is_alphanumeric() || "_.+-".contains(character));
    let bare = word.strip_prefix("np.").unwrap_or(word);
    if bare != word && scanner.peek() == Some('(') {
        let argument = value(scanner, depth + 1)?.into_value();
        let result = numpy::call(bare, argument, place)?;
        return Ok(Literal::from_value(result, depth)?.form);
    }
    match bare {
        "" => Err(scanner.expected("a value")),
        "null" | "None" => Ok(Form::Scalar(Value::Null)),
        _ => constant(&bare.replace('_', ""))
            .map(Form::Scalar)
            .ok_or_else(|| {
                FilterError::new(format!("{word} is not a value; text needs quotes"), place)
            }),
    }
}

/// An object, unless it is the extended JSON for a float that JSON lacks.
fn object_form(entries: Vec<Entry>) -> Result<Form, FilterError> {
    let [Entry { key, value, .. }] = &entries[..] else {
        return Ok(Form::Object(entries));
    };
    if key != "$numberDouble" {
        return Ok(Form::Object(entries));
    }
    if let Form::Scalar(Value::Text(text)) = &value.form
        && let Ok(number) = text.parse::<f64>()
    {
        return Ok(Form::Scalar(number.into()));
    }
    Err(FilterError::new(
        r#"$numberDouble takes "NaN", "Infinity", "-Infinity" or digits in quotes"#,
        value.place,
    ))
}
