//! Imaris, which stores every attribute as an array of single characters.

use h5q_core::{Value, text};

use crate::convention::Convention;
use crate::file::{Fact, File};

pub(super) struct Imaris;

struct IsImaris(bool);

impl Fact for IsImaris {
    fn find(file: &File) -> Self {
        Self(file.root_has("ImarisDataSet") || file.root_has("ImarisVersion"))
    }
}

impl Convention for Imaris {
    fn other_reading(&self, file: &File, list: &[Value<'_>]) -> Option<Value<'static>> {
        let is_character =
            |item: &Value<'_>| matches!(item, Value::Text(text) if text.chars().nth(1).is_none());
        if !list.iter().all(is_character) || !file.fact::<IsImaris>().0 {
            return None;
        }
        let joined: String = list
            .iter()
            .filter_map(Value::as_text)
            .take_while(|character| !character.is_empty())
            .collect();
        // Each byte of a UTF-8 sequence was read by itself, and so as Windows-1252.
        let (bytes, _, has_other_characters) = encoding_rs::WINDOWS_1252.encode(&joined);
        Some(
            if has_other_characters {
                joined.clone()
            } else {
                text::decode(&bytes).into_owned()
            }
            .into(),
        )
    }

    fn logical_attribute(&self, file: &File, stored: &Value<'_>) -> Option<Value<'static>> {
        let Value::List(list) = stored else {
            return None;
        };
        self.other_reading(file, list)
    }
}
