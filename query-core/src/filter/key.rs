//! What a key reads.

use crate::syntax::suggestion;
use crate::{FilterError, Place, Property};

/// More dots than this are taken for part of a name: each one costs a look-up per object.
const MAX_STEPS: usize = 32;

/// An attribute or a property, perhaps with steps into it, such as `units` or `$shape.0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Key {
    text: String,
    pub(crate) read: Read,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Read {
    /// Each way to split the key into a name and steps, longest name first.
    Attribute(Vec<Split>),
    /// A property, and the steps into its value.
    Property(Property, Vec<String>),
}

/// One reading of a dotted key: an attribute, and the steps into its value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    pub(crate) name: String,
    pub(crate) steps: Vec<String>,
}

impl Key {
    /// Parses a key as a filter spells it.
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        Self::at(text, Place::default())
    }

    pub(super) fn at(text: &str, place: Place) -> Result<Self, FilterError> {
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
            let name = text.split('.').next().unwrap_or(text);
            let property = Property::named(name).ok_or_else(|| {
                let nearest = suggestion(name, Property::all().map(Property::name));
                FilterError::new(format!("unknown property {name}{nearest}"), place)
            })?;
            Read::Property(property, steps(text))
        } else {
            let name = text.strip_prefix('$').unwrap_or(text);
            let ends = std::iter::once(name.len())
                .chain(name.rmatch_indices('.').map(|(at, _)| at).take(MAX_STEPS));
            Read::Attribute(
                ends.map(|end| Split {
                    name: name[..end].to_owned(),
                    steps: steps(&name[end..]),
                })
                .collect(),
            )
        };
        Ok(Self {
            text: text.to_owned(),
            read,
        })
    }

    /// The key as it was written.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The property that the key reads, unless it reads an attribute.
    pub fn property(&self) -> Option<Property> {
        match self.read {
            Read::Property(property, _) => Some(property),
            Read::Attribute(_) => None,
        }
    }
}

impl From<Property> for Key {
    fn from(property: Property) -> Self {
        Self {
            text: property.name().to_owned(),
            read: Read::Property(property, Vec::new()),
        }
    }
}

pub(super) fn empty_key(place: Place) -> FilterError {
    let hint = "the key is empty: the shell expands $name inside double quotes, so put the filter in single quotes";
    FilterError::new(hint, place)
}
