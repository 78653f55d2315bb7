//! What is compared of one object. This runs on the search's threads.

use std::borrow::Cow;

use globset::{GlobBuilder, GlobSet};
use h5q_core::backend::Kind;
use h5q_core::{Fault, Property, Subject, Value};

use super::fingerprint::{Fingerprint, Fingerprinter};
use crate::Error;
use crate::audit::Identity;

/// The most elements of a dataset that is compared by its `$value`.
const MAX_VALUE_ELEMENTS: i128 = 128;

const LAYOUT: [Property; 4] = [
    Property::Shape,
    Property::Dtype,
    Property::Chunks,
    Property::Compression,
];

/// A value with its fingerprint; `None` if the key is there, or may be, but cannot be read.
pub(super) type Reading = Option<(Fingerprint, Value<'static>)>;

/// One object of one file.
pub(super) struct ObjectReading {
    /// Its path below the start.
    pub(super) path: String,
    /// `None` where every path is reported anyway.
    pub(super) identity: Option<Identity>,
    pub(super) kind: Reading,
    /// Whether it has too many elements for `$value`.
    pub(super) is_large: bool,
    pub(super) keys: Vec<(Cow<'static, str>, Reading)>,
}

pub(super) struct Reader {
    ignored: GlobSet,
    hashes_values: bool,
    follows_links: bool,
    fingerprinter: Fingerprinter,
}

impl Reader {
    pub(super) fn new(
        ignored: &[String],
        hashes_values: bool,
        follows_links: bool,
    ) -> Result<Self, Error> {
        let glob = |pattern: &String| GlobBuilder::new(pattern).backslash_escape(true).build();
        let globs: Result<Vec<_>, _> = ignored.iter().map(glob).collect();
        Ok(Self {
            ignored: globs
                .and_then(GlobSet::new)
                .map_err(|error| Error::Pattern(error.to_string()))?,
            hashes_values,
            follows_links,
            fingerprinter: Fingerprinter::default(),
        })
    }

    pub(super) fn compares(&self, key: &str) -> bool {
        self.ignored.is_empty() || !self.ignored.is_match(key)
    }

    /// `None` if the object's attributes cannot even be listed.
    pub(super) fn read(&self, object: &Subject<'_>) -> Option<ObjectReading> {
        let mut values = Vec::with_capacity(16);
        self.read_attributes(object, &mut values)?;
        let is_large = object.kind() == Kind::Dataset && self.read_dataset(object, &mut values);
        let mut buffer = Vec::with_capacity(256);
        let mut fingerprinted = |value| (self.fingerprinter.of(&value, &mut buffer), value);
        Some(ObjectReading {
            path: object.name_below_start().to_owned(),
            identity: (!self.follows_links).then(|| object.identity()),
            kind: Some(fingerprinted(object.kind().name().into())),
            is_large,
            keys: (values.into_iter())
                .map(|(key, value)| (key, value.map(&mut fingerprinted)))
                .collect(),
        })
    }

    fn read_attributes(&self, object: &Subject<'_>, values: &mut KeyValues) -> Option<()> {
        let ((), faults) = object.capturing(|| {
            object.for_each_attribute(|name, value| {
                let key = attribute_key(name);
                if self.compares(&key) {
                    values.push((key.into(), Some(unwrapped(value))));
                }
            });
        });
        if faults.is_empty() {
            return Some(());
        }
        // Reading them one by one shows which are at fault, and passes over those that are ignored.
        values.clear();
        let Value::List(names) = object.read_fully(|| object.property(Property::Keys))?? else {
            return None;
        };
        for name in names.iter().filter_map(Value::as_text) {
            let key = attribute_key(name);
            if self.compares(&key) {
                let value = object.read_fully(|| object.attribute(name).unwrap_or(Value::Null));
                values.push((key.into(), value.map(unwrapped)));
            }
        }
        Some(())
    }

    /// Returns whether the dataset is too large for `$value`.
    fn read_dataset(&self, dataset: &Subject<'_>, values: &mut KeyValues) -> bool {
        let size = dataset.quietly(|| dataset.property(Property::Size));
        let is_large = size.and_then(|size| size.as_int()) > Some(MAX_VALUE_ELEMENTS);
        if is_undecoded_object(dataset) {
            dataset.report(Fault::warning_once(
                "MATLAB objects such as this are not decoded, so their contents are not compared; in version 7.3, --raw compares what is stored of them",
            ));
        }
        // A small dataset needs its hash too, since it may be large in another file.
        let properties = (LAYOUT.into_iter())
            .chain((!is_large).then_some(Property::Value))
            .chain(self.hashes_values.then_some(Property::Sha256));
        for property in properties.filter(|property| self.compares(property.name())) {
            let value = match dataset.read_fully(|| dataset.property(property)) {
                None => None,
                Some(None) => continue,
                Some(Some(value)) if property == Property::Value => Some(unwrapped(value)),
                Some(Some(value)) => Some(value.into_owned()),
            };
            values.push((property.name().into(), value));
        }
        is_large
    }
}

/// Whether a dataset holds only a handle, whose contents the view hides.
fn is_undecoded_object(dataset: &Subject<'_>) -> bool {
    dataset.attribute("MATLAB_object_decode").is_some()
        && matches!(dataset.values_or_reason(), Some(Err(_)))
}

/// The keys that an object has, each with its value unless that is unreadable.
type KeyValues = Vec<(Cow<'static, str>, Option<Value<'static>>)>;

/// A filter spells the attribute `$kind` as `$$kind`.
fn attribute_key(name: &str) -> String {
    [if name.starts_with('$') { "$" } else { "" }, name].concat()
}

/// A list of one is its element.
fn unwrapped(value: Value<'_>) -> Value<'static> {
    match value {
        Value::List(mut items) if items.len() == 1 => unwrapped(items.remove(0)),
        other => other.into_owned(),
    }
}
