//! Operands, attributes and elements, as an operator sees them.

use std::borrow::Cow;

/// A value. Its text borrows from h5q where it can.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    Null,
    /// A boolean.
    Bool(bool),
    /// An exact integer.
    Int(i128),
    /// A 64-bit float.
    Float(f64),
    /// A float that was stored in 32 bits or fewer.
    Single(f32),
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

    /// An integer or a float, as the nearest `f64`.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            Self::Single(number) => Some(number.into()),
            _ => None,
        }
    }

    /// As [`as_f64`](Self::as_f64), but a 32-bit float is taken as it prints: 0.1, not 0.10000000149.
    pub fn as_decimal(&self) -> Option<f64> {
        match self {
            Self::Single(number) => number.to_string().parse().ok(),
            other => other.as_f64(),
        }
    }

    /// The items of a list.
    pub fn as_list(&self) -> Option<&[Value<'a>]> {
        if let Self::List(items) = self {
            Some(items)
        } else {
            None
        }
    }

    /// The members of an object.
    pub fn as_object(&self) -> Option<&[(Cow<'a, str>, Value<'a>)]> {
        if let Self::Object(members) = self {
            Some(members)
        } else {
            None
        }
    }

    /// The member of an object that has this name.
    pub fn member(&self, name: &str) -> Option<&Value<'a>> {
        self.as_object()?
            .iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value)
    }

    /// The content of one-element lists, which is how netCDF and NeXus write scalars.
    pub fn unwrapped(&self) -> &Value<'a> {
        if let Some([only]) = self.as_list() {
            only.unwrapped()
        } else {
            self
        }
    }

    /// A value that borrows nothing.
    pub fn into_owned(self) -> Value<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Null => Value::Null,
            Self::Bool(truth) => Value::Bool(truth),
            Self::Int(number) => Value::Int(number),
            Self::Float(number) => Value::Float(number),
            Self::Single(number) => Value::Single(number),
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
        Self::Float(number)
    }
}

macro_rules! from_integers {
    ($($type:ident)*) => {$(
        impl From<$type> for Value<'_> {
            fn from(number: $type) -> Self {
                Self::Int(number as i128)
            }
        }
    )*};
}

from_integers!(i32 u32 i64 u64 usize);
