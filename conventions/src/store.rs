//! A file as a view shows it, and the order in which the rules apply to a dataset.

use std::sync::Arc;

use h5q_core::backend::{
    AskedStatistic, AttributeTest, Data, Interpreter, Located, Meaning, Object, ObjectId, Store,
};
use h5q_core::data::{AuxiliaryCoordinate, Coordinate};
use h5q_core::table::Table;
use h5q_core::{Conventions, Decoding, Fault, FaultKind, Property, Subject, Value};
use rustc_hash::FxHashSet;

use crate::arrays::{Padded, Texts, text_of_bytes};
use crate::convention::{Claim, Dataset};
use crate::file::{File, Result};
use crate::formats::{self, CONVENTIONS};
use crate::logical::LogicalObject;
use crate::numbers::{self, Conversion, Rules};
use crate::tables;
use crate::value::lengths;
use crate::view::{Container, View};

impl View {
    /// The file as this view shows it.
    pub fn wrap(&self, store: Arc<dyn Store>, container: Container) -> Arc<dyn Store> {
        Arc::new(Viewed(File::new(store, container, self.clone())))
    }
}

struct Viewed(File);

impl Store for Viewed {
    fn identity(&self) -> u128 {
        self.0.store.identity()
    }

    fn root(&self) -> ObjectId {
        self.0.store.root()
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        let Self(file) = self;
        if file.view.logical {
            Ok(Box::new(LogicalObject::open(file, id)?))
        } else {
            file.store.object(id)
        }
    }

    fn glance(&self, objects: &[ObjectId], test: &mut dyn AttributeTest, failed: &mut [bool]) {
        // The logical view can show other attributes than the stored ones.
        if !self.0.view.logical {
            self.0.store.glance(objects, test, failed);
        }
    }

    fn open_linked(&self, name: &[u8]) -> Result<Arc<dyn Store>> {
        Ok(self
            .0
            .view
            .wrap(self.0.store.open_linked(name)?, Container::Hdf5))
    }

    fn interpreter(&self) -> Option<&dyn Interpreter> {
        Some(self)
    }

    fn known_statistic(&self, asked: &AskedStatistic<'_>) -> Option<Option<Value<'static>>> {
        self.0.store.known_statistic(asked)
    }

    fn notice(&self) -> Option<Fault> {
        self.0.store.notice()
    }

    fn verify(&self) -> Result<()> {
        self.0.store.verify()
    }
}

impl Interpreter for Viewed {
    fn values<'a>(
        &'a self,
        place: &Located<'_>,
        mut stored: Box<dyn Data + 'a>,
    ) -> Result<Meaning<'a>> {
        let Self(file) = self;
        let dataset = Dataset {
            file,
            node: &file.node(place.id)?,
            place,
        };
        if let Some(decoding) = place.decoding {
            log::debug!(
                "dataset {}: an added convention says {decoding:?}",
                place.name
            );
        }
        if place.decoding.is_some_and(|decoding| decoding.is_text) && stored.is_numeric() {
            return bytes_as_text(&dataset, stored);
        }
        let is_decoded = place.decoding.is_some_and(Decoding::changes_values);
        for convention in CONVENTIONS {
            stored = match convention.claim(&dataset, stored)? {
                Claim::Declined(stored) => stored,
                Claim::Meant(meaning) => {
                    dataset.log(*convention, format_args!("says what it holds"));
                    return Ok(match meaning {
                        // A format may rearrange numbers, as MATLAB's does, which an added convention still decodes.
                        Meaning::Decoded(data) if is_decoded && data.is_numeric() => {
                            numbers::decode(data, rules(&dataset)?)
                        }
                        meaning => meaning,
                    });
                }
            };
        }
        let meaning = if stored.is_numeric() {
            numbers::decode(stored, rules(&dataset)?)
        } else {
            numbers::mask_members(stored, &file.view.missing)
        };
        if file.view.logical {
            padded(&dataset, meaning)
        } else {
            Ok(meaning)
        }
    }

    fn dimensions(&self, id: ObjectId) -> Result<Option<Value<'static>>> {
        let Self(file) = self;
        let dataset = file.node(id)?;
        formats::first(|convention| convention.dimensions(file, &dataset))
    }

    fn coordinate(&self, dataset: &Subject<'_>, axis: usize, length: u64) -> Option<Coordinate> {
        CONVENTIONS
            .iter()
            .find_map(|convention| convention.coordinate(&self.0, dataset, axis, length))
    }

    fn auxiliary_coordinates(
        &self,
        dataset: &Subject<'_>,
        shape: &[u64],
    ) -> Vec<AuxiliaryCoordinate> {
        let mut all: Vec<_> = CONVENTIONS
            .iter()
            .flat_map(|convention| convention.auxiliary_coordinates(&self.0, dataset, shape))
            .collect();
        let mut seen = FxHashSet::default();
        let is_of_its_axis = |found: &AuxiliaryCoordinate| match found.axes[..] {
            [axis] => self
                .coordinate(dataset, axis, shape[axis])
                .is_some_and(|own| own.path == found.path),
            _ => false,
        };
        all.retain(|found| seen.insert(found.path.clone()) && !is_of_its_axis(found));
        all
    }

    fn added_conventions(&self) -> Option<&Conventions> {
        Some(&self.0.view.conventions)
    }

    fn is_logical(&self) -> bool {
        self.0.view.logical
    }

    fn amounts_of(&self, group: &Subject<'_>) -> Option<&'static str> {
        CONVENTIONS
            .iter()
            .find_map(|convention| convention.amounts_of(group))
    }

    fn table<'a>(&'a self, object: &'a Subject<'_>) -> Result<Option<Box<dyn Table + 'a>>> {
        tables::of(&self.0, object)
    }

    fn other_reading(&self, list: &[Value<'_>]) -> Option<Value<'static>> {
        CONVENTIONS
            .iter()
            .find_map(|convention| convention.other_reading(&self.0, list))
    }
}

fn bytes_as_text<'a>(dataset: &Dataset<'_, '_>, stored: Box<dyn Data + 'a>) -> Result<Meaning<'a>> {
    let (dtype, shape) = (dataset.node.dtype(), stored.shape().to_vec());
    // Some writers store one text as a column.
    let last_axis = shape
        .iter()
        .rposition(|&length| length > 1)
        .or(shape.len().checked_sub(1));
    let Some(last_axis) = last_axis.filter(|_| matches!(&*dtype, "int8" | "uint8")) else {
        let message = format!(
            "a convention says that it is text, which takes an array of 8-bit integers, and not {dtype} of the shape {shape:?}"
        );
        return Err(Fault::new(FaultKind::Operator, message));
    };
    Ok(Meaning::Decoded(Box::new(
        Texts::new(stored, shape, last_axis, text_of_bytes).without_list_of_one(),
    )))
}

fn rules<'r>(dataset: &'r Dataset<'_, '_>) -> Result<Rules<'r>> {
    let implied_fills = CONVENTIONS.iter().flat_map(|&convention| {
        convention
            .implied_fills(dataset)
            .into_iter()
            .inspect(move |fill| dataset.log(convention, format_args!("takes {fill} as missing")))
    });
    let added = dataset.place.decoding;
    Ok(Rules {
        dataset: dataset.node,
        added_scaling: added.filter(|decoding| decoding.scales()),
        missing: implied_fills
            .chain(added.iter().flat_map(|decoding| decoding.missing.clone()))
            .chain(dataset.file.view.missing.iter().cloned())
            .collect(),
        fill_value: formats::fill_value(dataset.file, dataset.node),
        ignores_limits: dataset.file.view.ignore_limits,
        unpacking: CONVENTIONS.iter().find_map(|&convention| {
            convention
                .unpacking(dataset)
                .inspect(|_| dataset.log(convention, format_args!("unpacks it")))
        }),
        conversion: conversion(dataset)?,
        warn: dataset.place.warn,
    })
}

/// The conversion to apply. One that is not asked for is only pointed out.
fn conversion(dataset: &Dataset<'_, '_>) -> Result<Option<Conversion>> {
    let found = formats::first(|convention| {
        let found = convention.conversion(dataset)?;
        if let Some(Conversion { factor, offset, .. }) = found
            .as_ref()
            .filter(|conversion| conversion.changes_anything())
        {
            dataset.log(convention, format_args!("has a conversion to physical amounts, with the factor {factor} and the offset {offset}"));
        }
        Ok(found)
    });
    let found = found.map(|conversion| conversion.filter(Conversion::changes_anything));
    if dataset.file.view.logical || dataset.place.is_physical {
        let caveat = found
            .iter()
            .flatten()
            .find_map(|conversion| conversion.caveat);
        caveat
            .into_iter()
            .for_each(|caveat| (dataset.place.warn)(Fault::new(FaultKind::Warning, caveat)));
        return found;
    }
    if !matches!(found, Ok(None)) {
        (dataset.place.warn)(Fault::warning_once(
            "these are the stored numbers, and their format converts them to physical amounts; \
             --logical applies that, and --raw says that the stored ones are meant",
        ));
    }
    Ok(None)
}

/// Pads the values to the shape that the logical view gives their dataset.
fn padded<'a>(dataset: &Dataset<'_, '_>, meaning: Meaning<'a>) -> Result<Meaning<'a>> {
    let shape = formats::first(|convention| {
        convention.logical_property(dataset.file, dataset.node, Property::Shape)
    })?;
    Ok(match (shape.as_ref().and_then(lengths), meaning) {
        (Some(shape), Meaning::Stored(data) | Meaning::Decoded(data)) if shape != data.shape() => {
            Meaning::Decoded(Box::new(Padded::new(data, shape)))
        }
        (_, meaning) => meaning,
    })
}
