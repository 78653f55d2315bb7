//! The short form: `units=m/s and $ndim>=1 and long_name~'^wind' and sensor`.

use super::scanner::{CURLY_QUOTES, Scanner, constant};
use super::{Call, Filter, FilterError, Key};
use crate::Value;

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
        match scanner.take_while(|it| !it.is_whitespace()) {
            "and" | "AND" => scanner.skip_comments(),
            "or" | "OR" => {
                return Err(FilterError::new(r#"the short form has no "or"; write {"$or": [...]}"#, place));
            }
            _ => return Err(FilterError::new(r#"expected "and"; text with spaces needs quotes"#, place)),
        }
    }
}

fn term(scanner: &mut Scanner<'_>) -> Result<Filter, FilterError> {
    let key_place = scanner.place();
    let ends_key = |it: char| it.is_whitespace() || "=!<>~".contains(it);
    let name = match scanner.peek() {
        None => {
            return Err(
                scanner.expected("a key ({} matches everything; the shell expands $name in double quotes)")
            );
        }
        Some(sign) if ends_key(sign) => String::new(),
        Some(_) => token(scanner, ends_key, false)?.0,
    };
    let key = Key::at(&name, key_place)?;
    scanner.skip_space();
    let place = scanner.place();
    let call = |operator: &str, operand| vec![Call { operator: operator.to_owned(), operand, place }];
    let Some(&(_, operator)) = SIGNS.iter().find(|(sign, _)| scanner.eat(sign)) else {
        return Ok(Filter::Condition(key, call("$exists", Value::Bool(true))));
    };
    scanner.skip_space();
    let (text, quoted) = token(scanner, char::is_whitespace, operator == "$regex")?;
    let calls = match (operator, constant(&text).filter(|_| !quoted)) {
        ("$regex", _) | (_, None) => call(operator, text.into()),
        // The shell strips quotes, so n=5 cannot say whether it means the number or the text.
        ("$eq", Some(constant)) => call("$in", Value::List(vec![constant, text.into()])),
        ("$ne", Some(constant)) => call("$nin", Value::List(vec![constant, text.into()])),
        (_, Some(constant)) => call(operator, constant),
    };
    Ok(Filter::Condition(key, calls))
}

/// A word or quoted text, and whether it was quoted.
fn token(
    scanner: &mut Scanner<'_>,
    ends: impl Fn(char) -> bool,
    raw: bool,
) -> Result<(String, bool), FilterError> {
    match scanner.peek() {
        Some('"' | '\'') => Ok((scanner.quoted(raw)?, true)),
        Some(first) if !CURLY_QUOTES.contains(&first) => {
            Ok((scanner.take_while(|it| !ends(it)).to_owned(), false))
        }
        _ => Err(scanner.expected("a value")),
    }
}
