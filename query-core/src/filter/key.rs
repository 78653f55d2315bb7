//! What a key reads.

use crate::syntax::key_parts::{self, FunctionCall};
use crate::{FilterError, Place, Property};

/// More dots than this are taken for part of a name: each one costs a look-up per object.
const MAX_STEPS: usize = 32;

/// An attribute or a property, perhaps with steps into it, such as `units` or `$shape.0`.
///
/// A key can also have a path and functions, as in `../time@$max|date`. Reading those takes a
/// [`BoundKey`](crate::BoundKey).
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    text: String,
    pub(crate) read: Read,
    /// Where its first character stands.
    pub(crate) place: Place,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Read {
    /// Each way to split the key into a name and steps, longest name first.
    Attribute(Vec<Split>),
    /// A property, and the steps into its value.
    Property(Property, Vec<String>),
    /// A `$name` that is no property, and the steps after it. Only a registry knows it, as a statistic or an operator.
    Added { name: String, steps: Vec<String> },
    /// A function of a property, which no attribute can be the other reading of.
    OnlyDerived,
}

/// One reading of a dotted key: an attribute, and the steps into its value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    pub(crate) name: String,
    pub(crate) steps: Vec<String>,
}

impl Key {
    /// Parses a key as a filter spells it. Whether a `$name` exists shows when the key is bound.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        Self::at(text, Place::default())
    }

    pub(crate) fn at(text: &str, place: Place) -> Result<Self, FilterError> {
        let steps = |dotted: &str| {
            dotted
                .split('.')
                .skip(1)
                .map(str::to_owned)
                .collect::<Vec<_>>()
        };
        let read = if text.is_empty() {
            return Err(empty_key(place));
        } else if text.starts_with('$') && !text.starts_with("$$") {
            let input = key_parts::without_functions(text);
            let name = input.split('.').next().unwrap_or(input);
            match Property::named(name) {
                _ if input != text => Read::OnlyDerived,
                Some(property) => Read::Property(property, steps(text)),
                None => Read::Added {
                    name: name.to_owned(),
                    steps: steps(text),
                },
            }
        } else {
            let name = text.strip_prefix('$').unwrap_or(text);
            let ends = std::iter::once(name.len())
                .chain(name.rmatch_indices('.').map(|(at, _)| at).take(MAX_STEPS));
            Read::Attribute(
                ends.filter(|&end| end > 0)
                    .map(|end| Split {
                        name: name[..end].to_owned(),
                        steps: steps(&name[end..]),
                    })
                    .collect(),
            )
        };
        Ok(Self {
            text: text.to_owned(),
            read,
            place,
        })
    }

    /// Cuts `KEY,KEY` at the commas that are outside a path's filters and a function's argument.
    ///
    /// ```
    /// let keys: Vec<_> = h5q_core::Key::split_list("units, ./*[n=[1,2]]/name").collect();
    /// assert_eq!(keys, ["units", "./*[n=[1,2]]/name"]);
    /// ```
    pub fn split_list(list: &str) -> impl Iterator<Item = &str> {
        let mut rest = Some(list);
        std::iter::from_fn(move || {
            let text = rest?.trim_start();
            let is_comma = |character| character == ',';
            let comma = key_parts::find_outside_brackets(text, key_parts::is_path(text), is_comma);
            rest = comma.map(|comma| &text[comma + 1..]);
            Some(text[..comma.unwrap_or(text.len())].trim_end())
        })
    }

    /// Cuts `KEY as NAME` into the key and the name of its column. Without `as`, both are the whole text.
    pub fn split_label(text: &str) -> (&str, &str) {
        key_parts::split_alias(text).unwrap_or((text, text))
    }

    /// Whether the key is spelt as one with a path, an expression or a function.
    pub(crate) fn may_be_derived(&self) -> bool {
        key_parts::is_path(&self.text)
            || self.text.starts_with("expr(")
            || FunctionCall::ending(&self.text).is_some()
    }

    /// The name and the argument of the function that the key is spelt to end in: `("to", Some("K"))` for `$max|to(K)`.
    pub fn last_function(&self) -> Option<(&str, Option<&str>)> {
        FunctionCall::ending(&self.text).map(|call| (call.name, call.argument))
    }

    /// The key as it was written.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The property that the key reads, unless it reads an attribute.
    pub fn property(&self) -> Option<Property> {
        match self.read {
            Read::Property(property, _) => Some(property),
            Read::Attribute(_) | Read::Added { .. } | Read::OnlyDerived => None,
        }
    }

    /// Whether the key, as far as it goes without functions, needs a dataset's values.
    pub(crate) fn reads_data(&self) -> bool {
        matches!(self.read, Read::Added { .. }) || self.property().is_some_and(Property::reads_data)
    }

    /// The name and the steps, if a plugin's statistic could stand for this key.
    pub(crate) fn as_added(&self) -> Option<(&str, &[String])> {
        match &self.read {
            Read::Added { name, steps } => Some((name, steps)),
            Read::Property(property, steps) if property.gives_way_to_plugins() => {
                Some((property.name(), steps))
            }
            _ => None,
        }
    }
}

impl From<Property> for Key {
    fn from(property: Property) -> Self {
        Self {
            text: property.name().to_owned(),
            read: Read::Property(property, Vec::new()),
            place: Place::default(),
        }
    }
}

pub(super) fn empty_key(place: Place) -> FilterError {
    let hint = "the key is empty: the shell expands $name inside double quotes, so put the filter in single quotes";
    FilterError::new(hint, place)
}
