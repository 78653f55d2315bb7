//! Text, wherever it is.

use h5q_core::backend::Kind;
use h5q_core::data::{Batch, Order, Slab, Unwritten};
use h5q_core::{Fault, FaultKind, Property, Subject, Value};
use h5q_operators::Pattern;

use super::question::{Question, Row};
use crate::error::Error;
use crate::show::cell;

/// A row for each object name, attribute name, attribute text and text in a dataset that a pattern is found in.
pub struct Grep(Pattern);

/// A key, and its text.
type Hit = (String, String);

impl Grep {
    /// The pattern is one that `$regex` takes.
    pub fn new(pattern: &str, ignores_case: bool) -> Result<Self, Error> {
        Pattern::new(pattern, ignores_case)
            .map(Self)
            .map_err(Error::Pattern)
    }

    fn search(&self, object: &Subject<'_>, hits: &mut Vec<Hit>) -> Result<(), Fault> {
        if let Some(basename) = object
            .property(Property::Basename)
            .filter(|_| object.name() != "/")
        {
            self.search_value(Property::Basename.name(), &basename, hits)?;
        }
        let first_attribute = hits.len();
        let mut outcome = Ok(());
        object.for_each_attribute(|name, value| {
            if outcome.is_ok() {
                outcome = self.search_attribute(name, &value, hits);
            }
        });
        hits[first_attribute..].sort_by(|(name, _), (other, _)| name.cmp(other));
        outcome?;
        let Some(values) = may_hold_text(object).then(|| object.values()).flatten() else {
            return Ok(());
        };
        if values.is_numeric() {
            return Ok(());
        }
        let search = |Batch { block, repeats, .. }, _: &Subject<'_>| {
            let mut found = Vec::new();
            (0..block.len()).try_for_each(|index| {
                self.search_value(Property::Value.name(), &block.get(index), &mut found)
            })?;
            Ok((found, repeats))
        };
        values.scan(&Slab::whole(values.shape()), Order::RowMajor, Unwritten::Once, search, |(found, repeats)| {
            // An unwritten part can claim any length, and each hit in it would be a row.
            const MOST_REPEATS: u64 = 1 << 20;
            if repeats > MOST_REPEATS && !found.is_empty() {
                let message = format!("the pattern matches the fill value of {repeats} unwritten elements, which is over the limit of {MOST_REPEATS}");
                return Err(Fault::new(FaultKind::Limit, message));
            }
            hits.extend(found.iter().cycle().take(found.len() * repeats as usize).cloned());
            Ok(())
        })
    }

    /// An attribute whose name matches is shown once, with all of its value.
    fn search_attribute(
        &self,
        name: &str,
        value: &Value<'_>,
        hits: &mut Vec<Hit>,
    ) -> Result<(), Fault> {
        if !self.0.is_found_in(name)? {
            return self.search_value(name, value, hits);
        }
        hits.push((name.to_owned(), cell(value.unwrapped())));
        Ok(())
    }

    fn search_value(&self, key: &str, value: &Value<'_>, hits: &mut Vec<Hit>) -> Result<(), Fault> {
        match value {
            Value::List(items) => items
                .iter()
                .try_for_each(|item| self.search_value(key, item, hits)),
            Value::Object(members) => members
                .iter()
                .try_for_each(|(_, member)| self.search_value(key, member, hits)),
            Value::Text(text) | Value::Member(text, _) if self.0.is_found_in(text)? => {
                hits.push((key.to_owned(), text.to_string()));
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// Whether it is worth opening the values, as far as the type tells. MATLAB and CGNS store their text as numbers.
fn may_hold_text(object: &Subject<'_>) -> bool {
    let dtype = (object.kind() == Kind::Dataset)
        .then(|| object.property(Property::Dtype))
        .flatten();
    match dtype.as_ref().and_then(Value::as_text) {
        Some("int8" | "uint8")
            if object.name().ends_with("/ data")
                || object.decoding().is_some_and(|decoding| decoding.is_text) =>
        {
            true
        }
        // A field of MATLAB's array of structs has no class of its own.
        Some("reference")
            if object.with_object_at("..", |group| group.attribute("MATLAB_class").is_some())
                == Some(true) =>
        {
            true
        }
        Some("uint8" | "uint16" | "uint32" | "reference") => {
            object.attribute("MATLAB_class").is_some()
        }
        Some(name) => {
            name == "string" || ["|S", "<U", ">U"].iter().any(|kind| name.starts_with(kind))
        }
        None => false,
    }
}

impl Question for Grep {
    type Item = Vec<Row>;
    type Tally = ();

    fn columns(&self) -> Vec<String> {
        ["file", "name", "key", "text"].map(String::from).into()
    }

    fn begin(&self) {}

    fn extract(&self, object: &Subject<'_>) -> Vec<Row> {
        let mut hits = Vec::new();
        if let Err(fault) = self.search(object, &mut hits) {
            object.report(fault);
        }
        let property = |property| object.property(property).map(Value::into_owned);
        let row = |(key, text): Hit| {
            vec![
                property(Property::File),
                property(Property::Name),
                Some(key.into()),
                Some(text.into()),
            ]
        };
        hits.into_iter().map(row).collect()
    }

    fn add(&self, (): &mut (), rows: Vec<Row>) -> Vec<Row> {
        rows
    }

    fn finish(&self, (): ()) -> Vec<Row> {
        Vec::new()
    }
}
