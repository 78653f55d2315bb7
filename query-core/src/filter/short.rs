//! The short form: `units=m/s and $ndim>=1 and long_name~'^wind' and sensor`.

use super::key::Key;
use super::tree::{Call, Filter, Quoting};
use crate::syntax::{CURLY_QUOTES, Literal, Scanner, constant};
use crate::{FilterError, Value, text};

/// Longer signs come before their prefixes.
const SIGNS: [(&str, &str); 8] = [
    ("!=", "$ne"),
    (">=", "$gte"),
    ("<=", "$lte"),
    ("==", "$eq"),
    ("=", "$eq"),
    (">", "$gt"),
    ("<", "$lt"),
    ("~", "$regex"),
];

pub(super) fn parse(text: &str) -> Result<Filter, FilterError> {
    let mut scanner = Scanner::new(text);
    let mut terms = Vec::new();
    scanner.skip_comments();
    loop {
        terms.push(term(&mut scanner)?);
        scanner.skip_comments();
        if scanner.rest().is_empty() {
            return Ok(Filter::all(terms));
        }
        let place = scanner.place();
        match scanner.take_while(|character| !character.is_whitespace()) {
            "and" | "AND" => scanner.skip_comments(),
            "or" | "OR" => {
                return Err(FilterError::new(
                    r#"the short form has no "or"; write {"$or": [...]}"#,
                    place,
                ));
            }
            _ => {
                return Err(FilterError::new(
                    r#"expected "and"; text with spaces needs quotes"#,
                    place,
                ));
            }
        }
    }
}

fn term(scanner: &mut Scanner<'_>) -> Result<Filter, FilterError> {
    let key = key(scanner)?;
    scanner.skip_space();
    let place = scanner.place();
    let call = match SIGNS.iter().find(|(sign, _)| scanner.eat(sign)) {
        None => Call::new("$exists", Value::Bool(true)),
        Some((_, operator)) => {
            scanner.skip_space();
            let operand = operand(scanner, operator)?;
            let quoting = Quoting {
                is_unquoted: !operand.is_quoted,
            };
            Call {
                quoting,
                ..call(operator, operand)
            }
        }
    };
    Ok(Filter::Condition(key, vec![call.at(place)]))
}

fn key(scanner: &mut Scanner<'_>) -> Result<Key, FilterError> {
    let place = scanner.place();
    let ends_key = |character: char| character.is_whitespace() || "=!<>~".contains(character);
    match scanner.peek() {
        None => Err(scanner
            .expected("a key ({} matches everything; the shell expands $name in double quotes)")),
        Some(sign) if ends_key(sign) => Key::at("", place),
        Some(_) => Key::at(&token(scanner, ends_key, false)?.text, place),
    }
}

fn operand(scanner: &mut Scanner<'_>, operator: &str) -> Result<Token, FilterError> {
    if matches!(operator, "$eq" | "$ne")
        && let Some(list) = leading_list(scanner.rest())
    {
        scanner.eat(list);
        return Ok(Token {
            text: list.to_owned(),
            is_quoted: false,
        });
    }
    token(scanner, char::is_whitespace, operator == "$regex")
}

/// The list that `text` starts with, which may have spaces in it: `[1, 2]`.
fn leading_list(text: &str) -> Option<&str> {
    let mut scanner = Scanner::new(text);
    (scanner.peek() == Some('['))
        .then(|| Literal::read(&mut scanner))?
        .ok()?;
    let ends_term = scanner.peek().is_none_or(char::is_whitespace);
    ends_term.then(|| &text[..text.len() - scanner.rest().len()])
}

fn call(operator: &str, Token { text, is_quoted }: Token) -> Call {
    let meaning = if is_quoted || operator == "$regex" {
        None
    } else {
        meaning_of(&text)
    };
    match (operator, meaning) {
        // The shell strips quotes, so n=5 cannot say whether it means the number or the text.
        ("$eq", Some(meaning)) => Call::new("$in", Value::List(vec![meaning, text.into()])),
        ("$ne", Some(meaning)) => Call::new("$nin", Value::List(vec![meaning, text.into()])),
        (_, None | Some(Value::List(_))) => Call::new(operator, text.into()),
        (_, Some(meaning)) => Call::new(operator, meaning),
    }
}

/// What an unquoted word means besides its text: a boolean, a number, a size or a list.
fn meaning_of(word: &str) -> Option<Value<'static>> {
    if word.starts_with('[') {
        return Literal::parse(word).ok().map(Literal::into_value);
    }
    constant(word).or_else(|| text::number(word))
}

struct Token {
    text: String,
    is_quoted: bool,
}

/// Reads quoted text, or a word up to a character that `ends` it. In raw text a backslash stands for itself.
fn token(
    scanner: &mut Scanner<'_>,
    ends: impl Fn(char) -> bool,
    is_raw: bool,
) -> Result<Token, FilterError> {
    match scanner.peek() {
        Some('"' | '\'') => Ok(Token {
            text: scanner.quoted(is_raw)?,
            is_quoted: true,
        }),
        Some(first) if !CURLY_QUOTES.contains(&first) => Ok(Token {
            text: scanner.take_while(|character| !ends(character)).to_owned(),
            is_quoted: false,
        }),
        _ => Err(scanner.expected("a value")),
    }
}
