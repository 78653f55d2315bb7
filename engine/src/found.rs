//! What is kept of a match once its file is closed.

use std::fmt;
use std::path::PathBuf;

use h5q_core::backend::Kind;
use h5q_core::{BoundKey, Property, Subject, Value};

use crate::show;

/// A matching object, as it was when it was found. It prints as `FILE::/object`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The file, as the search reached it.
    pub file: PathBuf,
    /// The object's path in the file.
    pub name: String,
    /// What the object is.
    pub kind: Kind,
    /// Its attributes, by name.
    pub attributes: Vec<(String, Value<'static>)>,
    /// Those of the properties from `$shape` to `$fillvalue` that it has.
    pub properties: Vec<(Property, Value<'static>)>,
    /// What each of the keys that were asked for has read.
    pub selected: Vec<Option<Value<'static>>>,
}

impl Found {
    /// The properties that describe a dataset without reading its values.
    pub const PROPERTIES: &[Property] = &[
        Property::Shape,
        Property::Ndim,
        Property::Size,
        Property::Nbytes,
        Property::Dtype,
        Property::Maxshape,
        Property::Chunks,
        Property::Compression,
        Property::CompressionOpts,
        Property::Shuffle,
        Property::Fletcher32,
        Property::Scaleoffset,
        Property::Fillvalue,
    ];

    /// Reads all that is kept of an object.
    pub fn of(object: &Subject<'_>) -> Self {
        let read = |property| Some((property, object.property(property)?.into_owned()));
        Self {
            file: object.file().to_owned(),
            name: object.name().to_owned(),
            kind: object.kind(),
            attributes: object.attributes(),
            properties: Self::PROPERTIES.iter().copied().filter_map(read).collect(),
            selected: Vec::new(),
        }
    }

    /// As [`of`](Self::of), with the values of some more keys.
    pub fn with_keys(object: &Subject<'_>, keys: &[BoundKey]) -> Self {
        let selected = keys
            .iter()
            .map(|key| key.read(object).map(Value::into_owned))
            .collect();
        Self {
            selected,
            ..Self::of(object)
        }
    }

    /// The attribute of this name.
    pub fn attribute(&self, name: &str) -> Option<&Value<'static>> {
        self.attributes
            .iter()
            .find(|(own, _)| own == name)
            .map(|(_, value)| value)
    }
}

impl fmt::Display for Found {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&show::joined_location(&self.file, &self.name))
    }
}
