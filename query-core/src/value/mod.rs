//! What attributes, properties, dataset elements and operands all are.

mod compare;
mod json;

use std::borrow::Cow;

/// How many bits a float had where it was stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    /// IEEE binary16.
    Half,
    /// IEEE binary32, and narrower formats that it holds exactly.
    Single,
    /// IEEE binary64. Wider formats are rounded to it.
    Double,
}

impl Width {
    /// The nearest number of this width; a number beyond its range stays as it is.
    pub fn round(self, number: f64) -> f64 {
        let rounded = match self {
            Self::Half => half::f16::from_f64(number).to_f64(),
            Self::Single => f64::from(number as f32),
            Self::Double => number,
        };
        if rounded.is_infinite() {
            number
        } else {
            rounded
        }
    }
}

/// A value, borrowed from the file's bytes where it can be.
///
/// `==` compares structure. The filter language's equality is [`Value::equals`].
/// `Display` prints text bare and all else as compact JSON.
#[derive(Clone, Debug, PartialEq)]
pub enum Value<'a> {
    /// No value.
    Null,
    /// A boolean.
    Bool(bool),
    /// An exact integer.
    Int(i128),
    /// A float and the width that it was stored in.
    Float(f64, Width),
    /// Text.
    Text(Cow<'a, str>),
    /// A member of an enumeration: its name and its number.
    Member(Cow<'a, str>, i128),
    /// An array or sequence; further dimensions nest.
    List(Vec<Value<'a>>),
    /// Named members, in stored order.
    Object(Vec<(Cow<'a, str>, Value<'a>)>),
}

impl<'a> Value<'a> {
    /// The text, or the name of an enumeration's member.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) | Self::Member(text, _) => Some(text),
            _ => None,
        }
    }

    /// The number in an integer, a boolean or an enumeration's member.
    pub fn as_int(&self) -> Option<i128> {
        match self {
            Self::Int(number) | Self::Member(_, number) => Some(*number),
            Self::Bool(truth) => Some(i128::from(*truth)),
            _ => None,
        }
    }

    /// Any number, as the nearest `f64`.
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Float(number, _) => Some(*number),
            other => other.as_int().map(|number| number as f64),
        }
    }

    /// The member of an object that has this name.
    pub fn member(&self, name: &str) -> Option<&Value<'a>> {
        let Self::Object(members) = self else {
            return None;
        };
        members
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value)
    }

    /// The content of one-element lists, which is how netCDF and NeXus write scalars.
    pub fn unwrapped(&self) -> &Value<'a> {
        match self {
            Self::List(items) if items.len() == 1 => items[0].unwrapped(),
            other => other,
        }
    }

    /// Whether `test` holds for this value or, in a list, for an element at any depth.
    pub(crate) fn any_element(&self, test: &mut impl FnMut(&Value<'a>) -> bool) -> bool {
        match self {
            Self::List(items) => items.iter().any(|item| item.any_element(test)),
            element => test(element),
        }
    }

    /// How many elements the value has at all depths; one if it is no list.
    pub fn element_count(&self) -> u64 {
        match self {
            Self::List(items) => items.iter().map(Self::element_count).sum(),
            _ => 1,
        }
    }

    /// Nests elements given in row-major order into lists of this shape.
    pub fn nested(shape: &[u64], elements: &mut impl Iterator<Item = Value<'a>>) -> Value<'a> {
        match shape.split_first() {
            None => elements.next().unwrap_or(Self::Null),
            Some((&length, inner)) => {
                Self::List((0..length).map(|_| Self::nested(inner, elements)).collect())
            }
        }
    }

    /// A value that borrows nothing.
    pub fn into_owned(self) -> Value<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Null => Value::Null,
            Self::Bool(truth) => Value::Bool(truth),
            Self::Int(number) => Value::Int(number),
            Self::Float(number, width) => Value::Float(number, width),
            Self::Text(text) => Value::Text(own(text)),
            Self::Member(name, number) => Value::Member(own(name), number),
            Self::List(items) => Value::List(items.into_iter().map(Self::into_owned).collect()),
            Self::Object(members) => Value::Object(
                members
                    .into_iter()
                    .map(|(key, value)| (own(key), value.into_owned()))
                    .collect(),
            ),
        }
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(Cow::Borrowed(text))
    }
}

impl From<String> for Value<'_> {
    fn from(text: String) -> Self {
        Self::Text(Cow::Owned(text))
    }
}

impl From<f64> for Value<'_> {
    fn from(number: f64) -> Self {
        Self::Float(number, Width::Double)
    }
}

impl From<u64> for Value<'_> {
    fn from(number: u64) -> Self {
        Self::Int(number.into())
    }
}

impl<'a, T: Into<Value<'a>>> FromIterator<T> for Value<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}
