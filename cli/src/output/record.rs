//! One match in each of `find`'s formats. This runs on the search's threads.

use std::borrow::Cow;
use std::path::Path;

use h5q_engine::backend::Kind;
use h5q_engine::show::{cell, location};
use h5q_engine::{BoundKey, Palette, Property, Subject, Value, text};

pub(crate) struct Record {
    /// What `--select` picked.
    pub(crate) keys: Vec<BoundKey>,
    pub(crate) palette: Palette,
    pub(crate) ends_with_null: bool,
}

impl Record {
    pub(crate) fn header(&self) -> Vec<String> {
        ["file".into(), "name".into()]
            .into_iter()
            .chain(self.keys.iter().map(label))
            .map(Cow::into_owned)
            .collect()
    }

    pub(crate) fn file_line(&self, file: &Path) -> Vec<u8> {
        let file = file.as_os_str().as_encoded_bytes();
        self.ended(if self.ends_with_null {
            file.to_owned()
        } else {
            self.palette.accent(&escaped(file)).into()
        })
    }

    pub(crate) fn text_line(&self, object: &Subject<'_>) -> Vec<u8> {
        let file = object.file().as_os_str().as_encoded_bytes();
        let name = object.name().as_bytes();
        let mut line = if self.ends_with_null {
            [file, b"::", name].concat()
        } else if self.palette.has_colour() {
            [
                self.palette.accent(&escaped(file)),
                self.palette.faint("::"),
                escaped(name),
            ]
            .concat()
            .into()
        } else {
            location(object).into()
        };
        for value in self.selected(object) {
            line.push(b'\t');
            line.extend_from_slice(text::escape(&value).as_bytes());
        }
        self.ended(line)
    }

    pub(crate) fn json_line(&self, object: &Subject<'_>) -> Vec<u8> {
        let mut line = String::with_capacity(512);
        let mut member = |name: &str, value: Option<Value<'_>>| {
            line.push(if line.is_empty() { '{' } else { ',' });
            Value::from(name).write_json(&mut line);
            line.push(':');
            value.unwrap_or(Value::Null).write_json(&mut line);
        };
        member("file", object.property(Property::File));
        member("name", object.property(Property::Name));
        if self.keys.is_empty() {
            member("kind", object.property(Property::Kind));
            member("attrs", object.property(Property::Attrs));
            if object.kind() == Kind::Dataset {
                member("shape", object.property(Property::Shape));
                member("dtype", object.property(Property::Dtype));
            }
        }
        for key in &self.keys {
            key.read(object)
                .into_iter()
                .for_each(|value| member(&label(key), Some(value)));
        }
        line.push('}');
        self.ended(line.into())
    }

    pub(crate) fn table_cells(&self, object: &Subject<'_>) -> Vec<String> {
        let place = [
            object.file().as_os_str().as_encoded_bytes(),
            object.name().as_bytes(),
        ]
        .map(escaped);
        place.into_iter().chain(self.selected(object)).collect()
    }

    pub(crate) fn values<'a>(
        &self,
        object: &Subject<'a>,
    ) -> impl Iterator<Item = Option<Value<'a>>> {
        let place = [Property::File, Property::Name].map(|property| object.property(property));
        place
            .into_iter()
            .chain(self.keys.iter().map(|key| key.read(object)))
    }

    fn selected(&self, object: &Subject<'_>) -> impl Iterator<Item = String> {
        self.keys
            .iter()
            .map(|key| key.read(object).as_ref().map(cell).unwrap_or_default())
    }

    fn ended(&self, mut line: Vec<u8>) -> Vec<u8> {
        line.push(if self.ends_with_null { b'\0' } else { b'\n' });
        line
    }
}

/// An attribute called `name` or `file` must not hide the object's own.
fn label(key: &BoundKey) -> Cow<'_, str> {
    match key.label() {
        taken @ ("file" | "name") => format!("attrs.{taken}").into(),
        other => other.into(),
    }
}

fn escaped(name: &[u8]) -> String {
    let mut escaped = String::new();
    text::escape_name(name, &mut escaped);
    escaped
}
