//! AnnData's categoricals: codes that number a list of labels.
//!
//! Today a categorical is a group with `codes` and `categories`. Before version 0.8 it was the dataset of codes,
//! with an attribute that refers to the labels.

use h5q_core::backend::{Data, Kind, Meaning};
use h5q_core::data::Elements;
use h5q_core::{Fault, FaultKind, Property, Value};

use crate::arrays::Mapped;
use crate::convention::{Claim, Convention, Dataset};
use crate::file::{File, Node, Result};

pub(super) struct AnnData;

impl Convention for AnnData {
    fn claim<'a>(&self, dataset: &Dataset<'a, '_>, codes: Box<dyn Data + 'a>) -> Result<Claim<'a>> {
        let labels = if dataset.file.view.logical {
            labels(dataset.file, dataset.node)?
        } else {
            None
        };
        let Some(labels) = labels else {
            return Ok(Claim::Declined(codes));
        };
        let is_numeric = labels.data()?.is_numeric();
        let labels = labels.elements()?;
        let label = move |code: Value<'_>| match code.as_int() {
            Some(-1) => Ok(Value::Null),
            number => number
                .and_then(|number| labels.get(usize::try_from(number).ok()?).cloned())
                .ok_or_else(|| {
                    Fault::new(
                        FaultKind::Damaged,
                        format_args!(
                            "the code {code} has no label among the {} categories",
                            labels.len()
                        ),
                    )
                }),
        };
        let mut labelled = Mapped::new(codes, move |codes, _| {
            codes
                .into_values()
                .map(&label)
                .collect::<Result<_>>()
                .map(Elements::Other)
        });
        labelled.is_numeric = is_numeric;
        labelled.block_length = 1 << 14;
        Ok(Claim::Meant(Meaning::Decoded(Box::new(labelled))))
    }

    fn stand_in<'a>(&self, file: &'a File, group: &Node<'_>) -> Result<Option<Node<'a>>> {
        let codes = if labels(file, group)?.is_some() {
            file.child(group.id, "codes")?
        } else {
            None
        };
        Ok(codes.filter(|codes| codes.kind() == Kind::Dataset))
    }

    fn logical_property(
        &self,
        file: &File,
        dataset: &Node<'_>,
        property: Property,
    ) -> Result<Option<Value<'static>>> {
        let labels = if property == Property::Dtype {
            labels(file, dataset)?
        } else {
            None
        };
        Ok(labels.map(|labels| labels.dtype().into()))
    }
}

/// The dataset of a categorical's labels; `None` for any other object.
fn labels<'a>(file: &'a File, node: &Node<'_>) -> Result<Option<Node<'a>>> {
    let found = match node.kind() {
        Kind::Group if node.text("encoding-type").as_deref() == Some("categorical") => {
            file.child(node.id, "categories")?
        }
        Kind::Dataset
            if let Some(reference) = node.attribute("categories")
                && node.dtype().contains("int") =>
        {
            file.referent(reference.unwrapped())?
        }
        _ => None,
    };
    // Labels of pandas' own string type are a group, with the texts in `values`.
    let found = match found {
        Some(group) if group.kind() == Kind::Group => file.child(group.id, "values")?,
        other => other,
    };
    Ok(found.filter(|labels| labels.kind() == Kind::Dataset))
}
