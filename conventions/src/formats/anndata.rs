//! AnnData's categoricals: codes that number a list of labels.
//!
//! Today a categorical is a group with `codes` and `categories`. Before version 0.8 it was the dataset of codes,
//! with an attribute that refers to the labels.

use h5q_core::backend::{Data, Kind, Meaning, ObjectId, Target};
use h5q_core::data::Mapped;
use h5q_core::{Property, Value};
use rustc_hash::FxHashMap;

use super::zarr::is_zarr;
use crate::arrays::labelled;
use crate::convention::{Claim, Convention, Dataset};
use crate::file::{Fact, File, Node, Result, whole_block};

pub(super) struct AnnData;

/// The dataframe of each column. Zarr has no references, so an old categorical there names its labels by a relative path.
struct Parents(FxHashMap<ObjectId, ObjectId>);

impl Fact for Parents {
    fn find(file: &File) -> Self {
        let mut parents = FxHashMap::default();
        let objects = is_zarr(file).then(|| file.walk()).into_iter().flatten();
        for (_, frame) in objects.filter(|(_, node)| node.has("column-order")) {
            for (_, target) in file.links(frame.id).unwrap_or_default().iter() {
                if let Target::Hard(column) = target {
                    parents.insert(*column, frame.id);
                }
            }
        }
        Self(parents)
    }
}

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
        let labels = whole_block(&*labels.data()?)?;
        let labelled = Mapped::new(codes, move |codes, _| labelled(codes, &labels))
            .numeric(is_numeric)
            .in_blocks_of(1 << 15);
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
            match reference
                .unwrapped()
                .as_text()
                .filter(|path| !path.starts_with('/'))
            {
                Some(path) => match file.fact::<Parents>().0.get(&node.id) {
                    Some(&frame) => file.child(frame, path)?,
                    None => None,
                },
                None => file.referent(reference.unwrapped())?,
            }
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
