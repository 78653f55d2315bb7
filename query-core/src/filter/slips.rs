//! Filters that are valid, but probably not what their writer meant.

use super::key::Key;
use super::tree::{Call, Filter};
use crate::{Property, Value, text};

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
        match self {
            Self::And(filters) | Self::Or(filters) | Self::Nor(filters) => {
                filters.iter().flat_map(Self::slips).collect()
            }
            Self::Not(filter) | Self::Relative(_, filter) => filter.slips(),
            Self::Condition(key, calls) => calls
                .iter()
                .filter_map(|call| {
                    short_form_slip(key, call)
                        .or_else(|| impossible_value(key, call))
                        .or_else(|| year_as_number(key, call))
                        .or_else(|| unclosed_group(key))
                })
                .collect(),
            Self::Object(_) => Vec::new(),
        }
    }
}

/// A part of the term's syntax that has ended up in its unquoted value.
fn short_form_slip(key: &Key, call: &Call) -> Option<String> {
    let operand = call
        .operand
        .as_text()
        .filter(|_| call.quoting.is_unquoted)?;
    let sign = match call.operator.as_str() {
        "$eq" => "=",
        "$ne" => "!=",
        "$lt" => "<",
        "$regex" => "~",
        _ => return None,
    };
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
