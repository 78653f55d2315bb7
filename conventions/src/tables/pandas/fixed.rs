//! The layout `fixed`. A frame has its column names in `axis0`, its index in `axis1`, and pairs of `blockN_items` and
//! `blockN_values`. A series has `index` and `values`.

use std::cell::OnceCell;
use std::rc::Rc;

use h5q_core::data::{Block, Column, Numbers, Slab};
use h5q_core::table::{Array, Field};
use h5q_core::{Fault, FaultKind, Property, Subject, Value};

use super::frame::{Frame, Locate, as_booleans, attribute, name_of, time_unit};
use crate::arrays::labelled;
use crate::coordinates::text_attribute;
use crate::file::{File, MAX_HELD_ELEMENTS, Result};
use crate::pickle;
use crate::tables::parts::{Found, lacking};
use crate::value::lengths;

pub(crate) fn table<'a>(_: &'a File, group: &'a Subject<'_>) -> Found<'a> {
    let (index_key, columns) = match text_attribute(group, "pandas_type").as_deref() {
        Some("frame") => ("axis1", frame_columns(group)?),
        Some("series") => {
            let name = attribute(group, "name").map_or("values".to_owned(), |name| name_of(&name));
            (
                "index",
                vec![(
                    name,
                    Box::new(|| Ok(Stored::at(group, "values")?.field(0))) as Locate<'a>,
                )],
            )
        }
        _ => return Ok(None),
    };
    let mut length = 0;
    let mut index = Vec::new();
    for Level {
        name,
        stored,
        labels,
    } in levels(group, index_key)?
    {
        length = stored.array.shape()[0];
        let field = match labels {
            None => stored.field(0),
            Some((path, labels)) => {
                let codes = group
                    .with_object_at(&path, |level| stored.array.described_by(level))
                    .ok_or_else(|| lacking(&path))?;
                Field::new(codes, vec![0]).map(move |codes| labelled(codes, &labels))
            }
        };
        index.push((name, Box::new(move || Ok(field.clone())) as Locate<'a>));
    }
    Ok(Some(Box::new(Frame::new(length, index, columns))))
}

fn frame_columns<'a>(group: &'a Subject<'_>) -> Result<Vec<(String, Locate<'a>)>> {
    let mut columns = Vec::new();
    for block in 0..attribute(group, "nblocks")
        .and_then(|count| count.as_int())
        .unwrap_or(0)
    {
        let values = Rc::new(OnceCell::new());
        for (position, name) in labels(group, &format!("block{block}_items"))?
            .into_iter()
            .enumerate()
        {
            let values = Rc::clone(&values);
            let locate = move || match values
                .get_or_init(|| Stored::at(group, &format!("block{block}_values")))
            {
                Ok(stored) => Ok(stored.field(position)),
                Err(fault) => Err(fault.clone()),
            };
            columns.push((name, Box::new(locate) as Locate<'a>));
        }
    }
    let order: rustc_hash::FxHashMap<String, usize> =
        labels(group, "axis0")?.into_iter().zip(0..).collect();
    columns.sort_by_key(|(name, _)| order.get(name).copied());
    Ok(columns)
}

/// One level of an index. A MultiIndex stores codes, and the level's labels in a dataset of their own.
struct Level {
    name: String,
    stored: Stored,
    labels: Option<(String, Block)>,
}

fn levels(group: &Subject<'_>, key: &str) -> Result<Vec<Level>> {
    let name_at = |path: &str| {
        group
            .with_object_at(path, |dataset| attribute(dataset, "name"))?
            .map(|name| name_of(&name))
    };
    let Some(count) = attribute(group, &format!("{key}_nlevels")).and_then(|count| count.as_int())
    else {
        return Ok(vec![Level {
            name: name_at(key).unwrap_or("index".to_owned()),
            stored: Stored::at(group, key)?,
            labels: None,
        }]);
    };
    let level = |number| {
        let path = format!("{key}_level{number}");
        let labels = elements_at(group, &path)?;
        Ok(Level {
            name: name_at(&path).unwrap_or(format!("level_{number}")),
            stored: Stored::at(group, &format!("{key}_label{number}"))?,
            labels: Some((path, labels)),
        })
    };
    (0..count).map(level).collect()
}

/// The labels of an index of columns, as names.
fn labels(group: &Subject<'_>, key: &str) -> Result<Vec<String>> {
    let mut labels: Vec<Vec<Value<'static>>> = Vec::new();
    for (number, level) in levels(group, key)?.into_iter().enumerate() {
        let elements = match level.labels {
            Some((_, labels)) => labelled(
                elements_at(group, &format!("{key}_label{number}"))?,
                &labels,
            )?,
            None => elements_at(group, key)?,
        };
        labels.resize(elements.len(), Vec::new());
        labels
            .iter_mut()
            .zip(elements.into_values())
            .for_each(|(levels, label)| levels.push(label));
    }
    Ok(labels
        .into_iter()
        .map(|levels| name_of(&Value::List(levels)))
        .collect())
}

/// An index, or a block with a row for each of the frame's and an item for each of its columns.
struct Stored {
    array: Array,
    has_items: bool,
    holds_booleans: bool,
    unit: Option<String>,
}

impl Stored {
    fn at(group: &Subject<'_>, name: &str) -> Result<Self> {
        let open = |dataset: &Subject<'_>| {
            let array = match in_memory(dataset)? {
                Some(rows) => Array::in_memory(rows).described_by(dataset),
                None => Array::of(dataset)
                    .filter(|array| !array.shape().is_empty())
                    .ok_or_else(|| lacking(name))?
                    .folded(1),
            };
            let holds_booleans = dataset
                .property(Property::Dtype)
                .is_some_and(|dtype| dtype.as_text() == Some("bitfield"));
            Ok(Self {
                has_items: matches!(array.empty_block().column(), Column::Lists(_)),
                array,
                holds_booleans,
                unit: ["kind", "value_type"]
                    .iter()
                    .find_map(|name| time_unit(&text_attribute(dataset, name)?)),
            })
        };
        group
            .with_object_at(name, open)
            .ok_or_else(|| lacking(name))?
    }

    fn field(&self, position: usize) -> Field {
        let rows = Field::new(self.array.clone(), vec![0]).with_unit(self.unit.clone());
        let cells = if self.has_items {
            rows.at(&position.to_string())
        } else {
            rows
        };
        if self.holds_booleans {
            cells.map(as_booleans)
        } else {
            cells
        }
    }
}

fn elements_at(group: &Subject<'_>, name: &str) -> Result<Block> {
    let read = |dataset: &Subject<'_>| in_memory(dataset)?.map_or_else(|| whole(dataset), Ok);
    group
        .with_object_at(name, read)
        .ok_or_else(|| lacking(name))?
}

/// The rows of an array that cannot be read in parts: the stand-in for an empty one, or one pickle of Python objects.
fn in_memory(dataset: &Subject<'_>) -> Result<Option<Block>> {
    if attribute(dataset, "value_type").is_some() && attribute(dataset, "shape").is_some() {
        return Ok(Some(Block::default()));
    }
    if text_attribute(dataset, "PSEUDOATOM").as_deref() != Some("object") {
        return Ok(None);
    }
    let bytes = whole(dataset)?;
    let array = match bytes.leaves().column() {
        Column::Numbers(Numbers::U8(bytes)) => pickle::load_object_array(bytes),
        _ => None,
    };
    let refusal = || {
        Fault::new(
            FaultKind::Unsupported,
            format_args!(
                "{} is a pickle that is no plain array of objects, or exceeds a limit",
                dataset.name()
            ),
        )
    };
    let (shape, elements) = array
        .and_then(|(shape, elements)| Some((lengths(&shape)?, elements)))
        .ok_or_else(refusal)?;
    // pandas does not transpose a block without rows.
    if elements.is_empty() {
        return Ok(Some(Block::default()));
    }
    let (&count, row) = shape
        .split_first()
        .filter(|_| Slab::whole(&shape).element_count() == elements.len() as u64)
        .ok_or_else(refusal)?;
    // pandas has NaN for a missing text.
    let present = |element: Value<'static>| {
        (element != Value::Null && !element.as_f64().is_some_and(f64::is_nan)).then_some(element)
    };
    Ok(Some(
        Block::from_options(elements.into_iter().map(present).collect())
            .into_arrays(count as usize, row),
    ))
}

/// All elements of a dataset.
pub(super) fn whole(dataset: &Subject<'_>) -> Result<Block> {
    let values = dataset.values().ok_or_else(|| lacking(dataset.name()))?;
    let slab = Slab::whole(values.shape());
    if slab.element_count() > MAX_HELD_ELEMENTS {
        return Err(Fault::new(
            FaultKind::Limit,
            format_args!(
                "{} has more than the limit of {MAX_HELD_ELEMENTS} labels",
                dataset.name()
            ),
        ));
    }
    let mut elements = values.empty_block();
    for batch in values.batches(&slab, h5q_core::data::Unwritten::Expanded) {
        let block = batch?.block;
        elements.append(&block, 0..block.len());
    }
    Ok(elements)
}
