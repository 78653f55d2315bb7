//! Which attributes there are.

use std::cmp::Reverse;

use h5q_core::{Subject, Value};
use rustc_hash::FxHashMap;

use super::question::{Question, Row};

/// The names that `$type` has for values, in the order in which they are listed.
const TYPES: [&str; 7] = ["array", "bool", "float", "int", "null", "object", "string"];

/// For each attribute name: how many objects and files have it, and its types. The most frequent comes first.
pub struct Keys;

/// The attributes of one object. Their names share one buffer, since there are many small ones.
pub struct Attributes {
    file: u64,
    names: String,
    /// The length of each name, and its type's place in [`TYPES`].
    entries: Vec<(usize, usize)>,
}

/// Where one name has been seen.
#[derive(Default)]
pub struct Usage {
    objects: u64,
    files: u64,
    last_file: Option<u64>,
    has_type: [bool; TYPES.len()],
}

impl Question for Keys {
    type Item = Attributes;
    type Tally = FxHashMap<Box<str>, Usage>;

    fn columns(&self) -> Vec<String> {
        ["key", "objects", "files", "types"]
            .map(String::from)
            .into()
    }

    fn begin(&self) -> Self::Tally {
        FxHashMap::default()
    }

    fn extract(&self, object: &Subject<'_>) -> Attributes {
        let mut names = String::with_capacity(128);
        let mut entries = Vec::with_capacity(8);
        object.for_each_attribute(|name, value| {
            names.push_str(name);
            let type_name = type_of(value.unwrapped());
            entries.push((
                name.len(),
                TYPES.partition_point(|&other| other < type_name),
            ));
        });
        Attributes {
            file: object.file_serial(),
            names,
            entries,
        }
    }

    fn add(&self, tally: &mut Self::Tally, attributes: Attributes) -> Vec<Row> {
        let mut rest = attributes.names.as_str();
        for (length, type_number) in attributes.entries {
            let name;
            (name, rest) = rest.split_at(length);
            match tally.get_mut(name) {
                Some(usage) => usage.add(attributes.file, type_number),
                None => tally
                    .entry(name.into())
                    .or_default()
                    .add(attributes.file, type_number),
            }
        }
        Vec::new()
    }

    fn finish(&self, tally: Self::Tally) -> Vec<Row> {
        let mut usages: Vec<_> = tally.into_iter().collect();
        usages.sort_by(|(name, usage), (other_name, other)| {
            (Reverse(usage.objects), name).cmp(&(Reverse(other.objects), other_name))
        });
        let row = |(name, usage): (Box<str>, Usage)| {
            let types = TYPES
                .into_iter()
                .zip(usage.has_type)
                .filter_map(|(name, is_seen)| is_seen.then_some(name));
            let types = types.collect::<Vec<_>>().join(",");
            [
                String::from(name).into(),
                usage.objects.into(),
                usage.files.into(),
                types.into(),
            ]
            .map(Some)
            .into()
        };
        usages.into_iter().map(row).collect()
    }
}

impl Usage {
    /// Matches come file by file, so a file is new if it is not the last one.
    fn add(&mut self, file: u64, type_number: usize) {
        self.objects += 1;
        self.files += u64::from(self.last_file.replace(file) != Some(file));
        self.has_type[type_number] = true;
    }
}

fn type_of(value: &Value<'_>) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "bool",
        Value::Int(_) => "int",
        Value::Float(..) => "float",
        Value::Text(_) | Value::Member(..) => "string",
        Value::List(_) => "array",
        Value::Object(_) => "object",
    }
}
