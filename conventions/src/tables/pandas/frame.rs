//! What both of pandas' layouts share.

use h5q_core::data::{Block, NumberType, Presentation};
use h5q_core::table::{Field, Table};
use h5q_core::{Subject, Value};

use crate::file::Result;
use crate::pickle;

/// Finds a column. A block is opened only once one of its columns is asked for.
pub(super) type Locate<'a> = Box<dyn Fn() -> Result<Field> + 'a>;

pub(super) struct Frame<'a> {
    length: u64,
    columns: Vec<(String, Locate<'a>)>,
}

impl<'a> Frame<'a> {
    /// `index` and `columns` come in order. An index gives way to a column of its name, as the second of two columns does.
    pub(super) fn new(
        length: u64,
        index: Vec<(String, Locate<'a>)>,
        columns: Vec<(String, Locate<'a>)>,
    ) -> Self {
        let mut taken = rustc_hash::FxHashSet::default();
        let mut renamed = |(mut name, locate): (String, Locate<'a>)| {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            (name, locate)
        };
        let columns: Vec<_> = columns.into_iter().map(&mut renamed).collect();
        Self {
            length,
            columns: index.into_iter().map(renamed).chain(columns).collect(),
        }
    }
}

impl Table for Frame<'_> {
    fn shape(&self) -> Option<Vec<u64>> {
        Some(vec![self.length])
    }

    fn names(&self) -> Vec<String> {
        self.columns.iter().map(|(name, _)| name.clone()).collect()
    }

    fn column(&self, name: &str) -> Result<Option<Field>> {
        self.columns
            .iter()
            .find(|(known, _)| known == name)
            .map(|(_, locate)| locate())
            .transpose()
    }
}

/// An attribute as PyTables gives it, in any view: all but text and numbers are pickled. `None` if it is Python's None.
pub(super) fn attribute(object: &Subject<'_>, name: &str) -> Option<Value<'static>> {
    let stored = object.attribute(name)?;
    let unpickled = stored
        .as_text()
        .and_then(|text| pickle::load_with_placeholders(text.as_bytes()));
    Some(unpickled.unwrap_or_else(|| stored.into_owned())).filter(|value| *value != Value::Null)
}

/// A column's label as its name. Labels can be numbers, and those of several levels are joined with dots.
pub(super) fn name_of(label: &Value<'_>) -> String {
    match label {
        Value::List(levels) => levels.iter().map(name_of).collect::<Vec<_>>().join("."),
        other => other.to_string(),
    }
}

/// PyTables stores booleans as bit fields of one byte.
pub(super) fn as_booleans(cells: Block) -> Result<Block> {
    let is_byte = cells.number_type() == Some(NumberType::U8);
    Ok(if is_byte {
        cells.presented_as(Presentation::Bool)
    } else {
        cells
    })
}

/// The unit of the integers behind a type such as `datetime64[us, UTC]` or `timedelta64`; `None` for any other type.
pub(super) fn time_unit(numpy_type: &str) -> Option<String> {
    let (kind, details) = numpy_type.split_once("64")?;
    let step = details
        .trim_matches(['[', ']'])
        .split(',')
        .next()
        .filter(|step| !step.is_empty())
        .unwrap_or("ns");
    match kind {
        "datetime" => Some(format!("{step} since 1970-01-01")),
        "timedelta" => Some(step.to_owned()),
        _ => None,
    }
}
