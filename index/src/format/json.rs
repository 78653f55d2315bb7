//! Values and faults as JSON that loses nothing: a float keeps its width, and an enumeration both its readings.

use h5q_core::{Fault, FaultKind, Value, Width};
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value as Json;

use super::text::Text;

/// JSON readers refuse deeper nesting than 128, and one level of a value can take three.
const DEEPEST: usize = 38;

const WIDTHS: [(&str, Width); 3] = [
    ("float16", Width::Half),
    ("float32", Width::Single),
    ("float64", Width::Double),
];

pub(crate) fn to_text(item: &impl Serialize) -> Result<Text, Fault> {
    let text = serde_json::to_vec(item).map_err(|error| Fault::new(FaultKind::Limit, error))?;
    Ok(text.into())
}

pub(crate) fn from_text<T: DeserializeOwned>(text: &[u8]) -> Result<T, Fault> {
    let unreadable =
        |error| Fault::new(FaultKind::Io, format_args!("the index is damaged: {error}"));
    serde_json::from_slice(text).map_err(unreadable)
}

/// A value with the serde implementation that keeps its exact type. `0.5_f32` is written as `{"float32": 0.5}`.
#[derive(Clone, PartialEq)]
pub(crate) struct Lossless<'a>(pub(crate) Value<'a>);

impl Serialize for Lossless<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Nested(&self.0, 0).serialize(serializer)
    }
}

/// A value with its nesting depth, which serialising checks against [`DEEPEST`].
struct Nested<'a>(&'a Value<'a>, usize);

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Self(value, depth) = self;
        if depth > DEEPEST {
            return Err(serde::ser::Error::custom(
                "a value nests too deeply for the index",
            ));
        }
        match value {
            Value::Null => serializer.serialize_unit(),
            Value::Bool(truth) => serializer.serialize_bool(*truth),
            Value::Int(number) if (i64::MIN.into()..=u64::MAX.into()).contains(number) => {
                serializer.serialize_i128(*number)
            }
            Value::Int(number) => tagged(serializer, "int", &number.to_string()),
            Value::Float(number, Width::Double) if number.is_finite() => {
                serializer.serialize_f64(*number)
            }
            Value::Float(number, width) => {
                let tag = WIDTHS
                    .iter()
                    .find(|(_, known)| known == width)
                    .map_or("", |(tag, _)| tag);
                if number.is_finite() {
                    tagged(serializer, tag, number)
                } else if number.is_nan() && number.to_bits() != f64::NAN.to_bits() {
                    // A dataset's hash tells one NaN from another.
                    serde_json::json!({ tag: "NaN", "bits": number.to_bits() })
                        .serialize(serializer)
                } else {
                    tagged(serializer, tag, &number.to_string())
                }
            }
            Value::Text(text) => serializer.serialize_str(text),
            Value::Member(name, number) => tagged(
                serializer,
                "enum",
                &(name, Nested(&Value::Int(*number), depth)),
            ),
            Value::List(items) => {
                serializer.collect_seq(items.iter().map(|item| Nested(item, depth + 1)))
            }
            Value::Object(members) => {
                let pairs: Vec<_> = members
                    .iter()
                    .map(|(name, member)| (name, Nested(member, depth + 1)))
                    .collect();
                tagged(serializer, "compound", &pairs)
            }
        }
    }
}

fn tagged<S: Serializer>(
    serializer: S,
    tag: &str,
    content: &impl Serialize,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map([(tag, content)])
}

impl<'de> Deserialize<'de> for Lossless<'_> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = value_of(Json::deserialize(deserializer)?);
        value
            .map(Lossless)
            .ok_or_else(|| D::Error::custom("a value has an unknown form"))
    }
}

fn value_of(json: Json) -> Option<Value<'static>> {
    Some(match json {
        Json::Null => Value::Null,
        Json::Bool(truth) => Value::Bool(truth),
        Json::Number(number) => number
            .as_i128()
            .map(Value::Int)
            .or(number.as_f64().map(Value::from))?,
        Json::String(text) => text.into(),
        Json::Array(items) => Value::List(items.into_iter().map(value_of).collect::<Option<_>>()?),
        Json::Object(members) => {
            let bits = members.get("bits").and_then(Json::as_u64);
            let (tag, content) = members.into_iter().next()?;
            match (tagged_value(&tag, content)?, bits) {
                (Value::Float(_, width), Some(bits)) => Value::Float(f64::from_bits(bits), width),
                (value, _) => value,
            }
        }
    })
}

fn tagged_value(tag: &str, content: Json) -> Option<Value<'static>> {
    let named = |pair: Json| {
        let (name, Lossless(value)): (String, _) = serde_json::from_value(pair).ok()?;
        Some((name.into(), value))
    };
    Some(match (tag, content) {
        ("int", Json::String(digits)) => Value::Int(digits.parse().ok()?),
        ("enum", pair) => {
            named(pair).and_then(|(name, number)| Some(Value::Member(name, number.as_int()?)))?
        }
        ("compound", Json::Array(pairs)) => {
            Value::Object(pairs.into_iter().map(named).collect::<Option<_>>()?)
        }
        (tag, number) => {
            let &(_, width) = WIDTHS.iter().find(|(known, _)| *known == tag)?;
            Value::Float(
                number.as_f64().or_else(|| number.as_str()?.parse().ok())?,
                width,
            )
        }
    })
}

const FAULT_KINDS: [(&str, FaultKind); 7] = [
    ("io", FaultKind::Io),
    ("not found", FaultKind::NotFound),
    ("damaged", FaultKind::Damaged),
    ("truncated", FaultKind::Truncated),
    ("unsupported", FaultKind::Unsupported),
    ("limit", FaultKind::Limit),
    ("warning", FaultKind::Warning),
];

/// A fault that was met while a file was indexed.
#[derive(Serialize, Deserialize)]
pub(crate) struct KeptFault {
    kind: String,
    message: String,
    /// Whether it is a warning that a search gives only once.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    once: bool,
}

impl From<&Fault> for KeptFault {
    fn from(fault: &Fault) -> Self {
        let known = FAULT_KINDS.iter().find(|(_, kind)| *kind == fault.kind());
        Self {
            kind: known.unwrap_or(&FAULT_KINDS[0]).0.to_owned(),
            message: fault.to_string(),
            once: fault.is_told_once(),
        }
    }
}

impl From<&KeptFault> for Fault {
    fn from(kept: &KeptFault) -> Self {
        if kept.once {
            return Self::warning_once(&kept.message);
        }
        let known = FAULT_KINDS.iter().find(|(name, _)| *name == kept.kind);
        Self::new(known.unwrap_or(&FAULT_KINDS[0]).1, &kept.message)
    }
}

pub(crate) fn fault_to_text(fault: &Fault) -> Option<Text> {
    to_text(&KeptFault::from(fault)).ok()
}

pub(crate) fn fault_from_text(text: &[u8]) -> Fault {
    from_text::<KeptFault>(text).map_or_else(|unreadable| unreadable, |kept| (&kept).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_with_their_type_and_width() {
        let numbers = [
            0.1_f32.into(),
            -0.0,
            3.0,
            1e300,
            f64::NAN,
            f64::NEG_INFINITY,
        ];
        let floats = numbers
            .into_iter()
            .flat_map(|number| WIDTHS.map(|(_, width)| Value::Float(number, width)));
        let integers = [3, i64::MIN.into(), u64::MAX.into(), i128::MIN].map(Value::Int);
        let members = vec![
            ("int".into(), Value::Null),
            ("int".into(), Value::Member("on".into(), -1)),
        ];
        let others = [
            Value::Object(members),
            Value::Object(Vec::new()),
            Value::Bool(true),
            "\0é\"".into(),
        ];
        let value = Value::List(floats.chain(integers).chain(others).collect());
        let Lossless(back) = from_text(&to_text(&Lossless(value.clone())).unwrap()).unwrap();
        assert_eq!(format!("{back:?}"), format!("{value:?}"));
    }

    #[test]
    fn whatever_is_written_can_be_read() {
        let mut value = Value::Member("a".into(), i128::MAX);
        while let Ok(text) = to_text(&[[[Lossless(value.clone())]]]) {
            assert!(from_text::<[[[Lossless<'_>; 1]; 1]; 1]>(&text).is_ok());
            value = Value::Object(vec![("a".into(), value)]);
        }
    }
}
