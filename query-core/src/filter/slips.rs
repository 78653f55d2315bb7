//! Filters that are valid, but probably not what their writer meant.

use super::key::{Key, Read};
use super::short::SIGNS;
use super::tree::{Call, Filter};
use crate::{Property, Value, expression, text};

/// What other languages write, and what the short form has for it.
const FOREIGN_SIGNS: [(&str, &str); 7] = [
    ("=>", ">="),
    ("=<", "<="),
    ("=~", "~"),
    ("~=", "~"),
    ("<>", "!="),
    ("==", "="),
    ("!==", "!="),
];

/// What other tools call a property's value, and what h5q calls it.
const OTHER_NAMES: [(Property, &str, &str); 8] = [
    (Property::Dtype, "double", "float64"),
    (Property::Dtype, "single", "float32"),
    (Property::Dtype, "float", "float64"),
    (Property::Dtype, "int", "int64"),
    (Property::Dtype, "str", "string"),
    (Property::Compression, "deflate", "gzip"),
    (Property::Compression, "zlib", "gzip"),
    (Property::Kind, "variable", "dataset"),
];

impl Filter {
    /// A message for each likely slip, with the spelling that works. Worth showing if nothing has matched.
    ///
    /// ```
    /// let slips = h5q_core::Filter::parse("n=>1")?.slips();
    /// assert_eq!(slips, [r#"n=>1 compares with the text ">1"; did you mean n>=1?"#]);
    /// # Ok::<(), h5q_core::FilterError>(())
    /// ```
    pub fn slips(&self) -> Vec<String> {
        self.slips_by(&|key, call| {
            short_form_slip(key, call)
                .or_else(|| chained_comparison(key, call))
                .or_else(|| bare_list(key, call))
                .or_else(|| amount_with_unit(key, call))
                .or_else(|| key_as_operand(key, call))
                .or_else(|| impossible_value(key, call))
                .or_else(|| year_as_number(key, call))
                .or_else(|| unspaced_operator(key))
                .or_else(|| unclosed_group(key))
        })
    }

    /// As [`slips`](Self::slips), for a condition on rows.
    pub(crate) fn slips_on_rows(&self) -> Vec<String> {
        let own = self
            .slips_by(&|key, call| null_as_operand(key, call).or_else(|| date_as_text(key, call)));
        if own.is_empty() { self.slips() } else { own }
    }

    fn slips_by(&self, slip: &dyn Fn(&Key, &Call) -> Option<String>) -> Vec<String> {
        match self {
            Self::And(filters) | Self::Or(filters) | Self::Nor(filters) => filters
                .iter()
                .flat_map(|filter| filter.slips_by(slip))
                .collect(),
            Self::Not(filter) | Self::Relative(_, filter) => filter.slips_by(slip),
            Self::Condition(key, calls) => {
                calls.iter().filter_map(|call| slip(key, call)).collect()
            }
            Self::Object(_) => Vec::new(),
        }
    }
}

/// In a row, NaN and null count as a missing key.
fn null_as_operand(key: &Key, call: &Call) -> Option<String> {
    let is_null =
        |value: &Value<'_>| *value == Value::Null || value.as_f64().is_some_and(f64::is_nan);
    // The short form asks for an unquoted NaN as the number or the text.
    let asks_for_null = matches!(&*call.operator, "$eq" | "$in")
        && call.operand.any_element(&mut |value| is_null(value));
    let key = key.as_str();
    asks_for_null.then(|| {
        format!("a missing cell equals nothing; for the rows without {key}, write: not {key}")
    })
}

/// `time>2000-01-01` compares a number with text.
fn date_as_text(key: &Key, call: &Call) -> Option<String> {
    let date = call.operand.member("$date").unwrap_or(&call.operand);
    let text = date
        .as_text()
        .filter(|_| sign_of(call).is_some_and(|sign| sign != "~"))?;
    let is_date = matches!(text.as_bytes(), [a, b, c, d, b'-', e, f, ..] if [a, b, c, d, e, f].iter().all(|it| it.is_ascii_digit()));
    let (key, operator) = (key.as_str(), &call.operator);
    let column = key.strip_suffix("|date").unwrap_or(key);
    let condition = match &**operator {
        "$eq" => format!("{text:?}"),
        _ => format!(r#"{{"{operator}": {text:?}}}"#),
    };
    is_date.then(|| format!(r#"{key} is compared with the text {text:?}; for a time, write {{{column:?}: {{"$time": {condition}}}}}"#))
}

/// A part of the term's syntax that has ended up in its unquoted value.
fn short_form_slip(key: &Key, call: &Call) -> Option<String> {
    let operand = call
        .operand
        .as_text()
        .filter(|_| call.quoting.is_unquoted)?;
    let sign = sign_of(call)?;
    let key = key.as_str();
    let typed = format!("{sign}{operand}");
    let foreign = FOREIGN_SIGNS
        .iter()
        .find_map(|(foreign, own)| Some((own, typed.strip_prefix(foreign)?)));
    let meant = match foreign {
        Some((own, value)) => format!("{key}{own}{value}"),
        None if operand.contains("&&") => format!("{key}{}", typed.replace("&&", " and ")),
        None if operand.contains(',') && operand.contains('=') => {
            format!("{key}{}", typed.replace(',', " and "))
        }
        None if sign == "=" && (operand.starts_with('*') || operand.ends_with('*')) => {
            format!(r#"{{{key:?}: {{"$glob": {operand:?}}}}}"#)
        }
        None => return None,
    };
    Some(format!(
        "{key}{typed} compares with the text {operand:?}; did you mean {meant}?"
    ))
}

/// How the short form spells a call's operator.
fn sign_of(call: &Call) -> Option<&'static str> {
    SIGNS
        .iter()
        .rev()
        .find(|(_, operator)| *operator == call.operator)
        .map(|(sign, _)| *sign)
}

fn unquoted_text(call: &Call) -> Option<&str> {
    call.operand.as_text().filter(|_| call.quoting.is_unquoted)
}

/// `0<x<20` compares the attribute `0` with the text `x<20`.
fn chained_comparison(key: &Key, call: &Call) -> Option<String> {
    let (limit, sign, rest) = (key.as_str(), sign_of(call)?, unquoted_text(call)?);
    let inner = &rest[..rest.find(['<', '>']).filter(|&at| at > 0)?];
    let turned = match sign {
        "<" | "<=" => sign.replace('<', ">"),
        ">" | ">=" => sign.replace('>', "<"),
        _ => return None,
    };
    Some(format!(
        "{limit}{sign}{rest} compares {limit} with the text {rest:?}; did you mean {inner}{turned}{limit} and {rest}?"
    ))
}

/// `units=[Pa,kPa]` is no list, since its words lack quotes.
fn bare_list(key: &Key, call: &Call) -> Option<String> {
    let text = unquoted_text(call).filter(|_| call.operator == "$eq")?;
    let words: Value<'_> = text
        .strip_prefix('[')?
        .strip_suffix(']')?
        .split(',')
        .collect();
    let key = key.as_str();
    Some(format!(
        r#"{key}={text} compares with the text {text:?}; did you mean {{{key:?}: {{"$in": {words}}}}}?"#
    ))
}

/// `$max>5mbar` compares a number with text.
fn amount_with_unit(key: &Key, call: &Call) -> Option<String> {
    let is_order = matches!(sign_of(call)?, "<" | "<=" | ">" | ">=");
    let is_likely =
        is_order || call.operator == "$eq" && (call.quoting.is_unquoted || reads_numbers(key));
    let text = call.operand.as_text().filter(|_| is_likely)?;
    let is_number = |&length: &usize| {
        text.get(..length)
            .is_some_and(|digits| digits.parse::<f64>().is_ok_and(f64::is_finite))
    };
    let (number, unit) = text.split_at((1..text.len().min(32)).rev().find(is_number)?);
    let unit = unit.trim_start();
    let looks_like_unit = unit
        .starts_with(|first: char| first.is_alphabetic() || "°%".contains(first))
        && unit.len() <= 16
        && !unit
            .as_bytes()
            .windows(2)
            .any(|pair| pair.iter().all(u8::is_ascii_digit));
    let (key, operator) = (key.as_str(), &call.operator);
    looks_like_unit.then(|| {
        let meant = format!(r#"{{{key:?}: {{"$quantity": {{"{operator}": "{number} {unit}"}}}}}}"#);
        format!(
            "{key} is compared with the text {text:?}; for an amount with a unit, write {meant}"
        )
    })
}

/// `$max>valid_max` compares with the text `valid_max`, and not with that attribute.
fn key_as_operand(key: &Key, call: &Call) -> Option<String> {
    let (sign, word) = (
        sign_of(call).filter(|sign| *sign != "~")?,
        unquoted_text(call)?,
    );
    let is_surely_key = ["$", "./", "../", "..@", "/@"]
        .iter()
        .any(|start| word.starts_with(start));
    let is_name = word.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && word
            .chars()
            .all(|character| character.is_alphanumeric() || "_.".contains(character));
    let wants_number = sign.contains(['<', '>']) || reads_numbers(key);
    let key = key.as_str();
    (is_surely_key || is_name && wants_number)
        .then(|| format!("{key}{sign}{word} compares with the text {word:?}; to compare two keys, write expr({key} {sign} {word})"))
}

fn reads_numbers(key: &Key) -> bool {
    matches!(key.read, Read::Added { .. }) || key.property().is_some_and(Property::is_statistic)
}

/// A date is text, which no number is ordered against.
fn year_as_number(key: &Key, call: &Call) -> Option<String> {
    let key = key.as_str();
    match call.operand {
        Value::Int(year) if key.ends_with("|date") => Some(format!(
            r#"{key} is text, and {year} a number; did you mean "{year}-01-01"?"#
        )),
        _ => None,
    }
}

/// In `expr(a+b)`, `a+b` is one key.
fn unspaced_operator(key: &Key) -> Option<String> {
    let parsed = expression::parse(expression::inside(key.as_str())?).ok()?;
    let has_sign = |word: &&str| {
        !word.starts_with(['.', '/'])
            && !word.contains('|')
            && word.contains(['+', '-', '*', '/', '<', '>', '='])
    };
    let word = parsed
        .keys()
        .into_iter()
        .map(|&(word, _)| word)
        .find(has_sign)?;
    Some(format!(
        "in an expression, {word} is the name of one key; an operator needs a space on each side"
    ))
}

fn unclosed_group(key: &Key) -> Option<String> {
    let key = key.as_str();
    (key.starts_with('(') && !key.contains(')')).then(|| {
        format!("{key} is taken as an attribute's name, since its bracket is never closed")
    })
}

/// Equality with text that the property can never have.
fn impossible_value(key: &Key, call: &Call) -> Option<String> {
    let property = Property::named(key.as_str())?;
    let candidates = match (call.operator.as_str(), &call.operand) {
        ("$eq", value) => std::slice::from_ref(value),
        ("$in", Value::List(values)) => values,
        _ => return None,
    };
    candidates
        .iter()
        .filter_map(Value::as_text)
        .find_map(|value| {
            Some(format!(
                "{} is never {value:?}; {}",
                property.name(),
                remedy(property, value)?
            ))
        })
}

fn remedy(property: Property, value: &str) -> Option<String> {
    const KINDS: [&str; 3] = ["group", "dataset", "datatype"];
    let lower = value.to_lowercase();
    let meant = |name: &str| format!("did you mean {}={name}?", property.name());
    if let Some((.., own)) = OTHER_NAMES
        .iter()
        .find(|(owner, other, _)| *owner == property && *other == lower)
    {
        return Some(meant(own));
    }
    // NumPy's codes, such as S5, have capitals, but no long word has.
    let is_miscased = lower != value && value.chars().filter(char::is_ascii_alphabetic).count() > 1;
    match property {
        Property::Kind if !KINDS.contains(&value) => Some(
            text::nearest(value, KINDS)
                .map_or_else(|| "it is group, dataset or datatype".to_owned(), meant),
        ),
        Property::Dtype | Property::Compression if is_miscased => Some(meant(&lower)),
        Property::Name if !value.starts_with('/') && value.contains('/') => {
            Some(meant(&format!("/{value}")))
        }
        Property::Name if !value.starts_with('/') => Some(format!(
            "it is the whole path; did you mean $basename={value}?"
        )),
        Property::Basename if value.contains('/') => Some(format!(
            "it is the path's last part; did you mean $name=/{}?",
            value.trim_matches('/')
        )),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_slip_gives_the_spelling_that_works() {
        for (typed, meant) in [
            (
                "$max>5mbar",
                r#"{"$max": {"$quantity": {"$gt": "5 mbar"}}}"#,
            ),
            (
                r#"{"speed": {"$lte": "1e-3 m/s"}}"#,
                r#"{"$lte": "1e-3 m/s"}"#,
            ),
            ("units=[Pa,kPa]", r#"{"units": {"$in": ["Pa","kPa"]}}"#),
            ("0<x<20", "x>0 and x<20"),
            ("9>=$max>1", "$max<=9 and $max>1"),
            ("$max>valid_max", "expr($max > valid_max)"),
            ("expr(a+b)>1", "space on each side"),
            ("n=$size", "expr(n = $size)"),
        ] {
            let slips = Filter::parse(typed).unwrap().slips();
            assert!(
                slips.len() == 1 && slips[0].contains(meant),
                "{typed}: {slips:?}"
            );
        }
    }

    #[test]
    fn ordinary_text_is_no_slip() {
        for typed in [
            "date>2024-01-01T12:00",
            "units=m/s",
            "name>'abc'",
            "id=3f2504e0",
            "$size>2GiB",
            "n=[1,2]",
            "title~a<b",
        ] {
            assert_eq!(Filter::parse(typed).unwrap().slips(), [""; 0], "{typed}");
        }
    }
}
