//! A store behind the core's traits.

use std::cell::{OnceCell, RefCell};
use std::ops::ControlFlow;
use std::sync::Arc;

use h5q_arrays::array::ArrayData;
use h5q_arrays::{Result, properties};
use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Store, Target};
use h5q_core::{Fault, FaultKind, Property, UNIT_ATTRIBUTES, Value};

use crate::array::ZarrArray;
use crate::documents::is_node_name;
use crate::hierarchy::{Hierarchy, Node, id_of};
use crate::json::items;
use crate::metadata::Metadata;

/// `$stored` lists an array's chunks, and is not given for an array that can have more than these.
const MOST_MEASURED_KEYS: u64 = 100_000;

impl Store for Hierarchy {
    fn identity(&self) -> u128 {
        self.documents.keys.identity()
    }

    fn root(&self) -> ObjectId {
        id_of("")
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>> {
        Ok(Box::new(ZarrObject {
            hierarchy: self,
            node: self.node(id)?,
            metadata: OnceCell::new(),
            warnings: RefCell::default(),
        }))
    }

    fn verify(&self) -> Result<()> {
        self.documents.keys.check()
    }
}

struct ZarrObject<'a> {
    hierarchy: &'a Hierarchy,
    node: Arc<Node>,
    metadata: OnceCell<Result<Metadata>>,
    warnings: RefCell<Vec<Fault>>,
}

impl ZarrObject<'_> {
    /// `None` for a group.
    fn metadata(&self) -> Result<Option<&Metadata>> {
        if self.node.kind != Kind::Dataset {
            return Ok(None);
        }
        let parse = || Metadata::new(&self.node.document, self.hierarchy.documents.version);
        self.metadata
            .get_or_init(parse)
            .as_ref()
            .map(Some)
            .map_err(Fault::clone)
    }

    fn stored_attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        let attributes = self.hierarchy.attributes(&self.node)?;
        Ok(attributes
            .and_then(|attributes| attributes.member(name))
            .map(|member| member.value()))
    }

    /// An array of dates or durations has its unit in its type. That is shown as `units`, where every operator finds it.
    fn implied_units(&self) -> Option<Decoded<'static>> {
        // Most arrays are ruled out without decoding their metadata.
        let document = &self.node.document;
        if !["M8", "m8", "numpy."]
            .iter()
            .any(|sign| document.may_contain(sign))
        {
            return None;
        }
        let units = self.metadata().ok()??.time_units()?;
        let has_own = UNIT_ATTRIBUTES
            .iter()
            .any(|name| matches!(self.stored_attribute(name), Ok(Some(_))));
        (!has_own).then(|| Ok(units.into()))
    }

    /// The names of the axes, with null for one that has none.
    fn dimensions(&self, metadata: &Metadata) -> Result<Option<Value<'_>>> {
        let rank = metadata.dataspace()?.lengths.len();
        let names = match metadata.field("dimension_names") {
            Value::Null => self.stored_attribute("_ARRAY_DIMENSIONS")?.transpose()?,
            names => Some(names.clone()),
        };
        Ok(match names {
            Some(Value::List(names))
                if names.len() == rank && names.iter().any(|name| name.as_text().is_some()) =>
            {
                Some(Value::List(names))
            }
            _ => (rank == 0).then_some(Value::List(Vec::new())),
        })
    }

    fn stored_bytes(&self, metadata: &Metadata) -> Result<Option<Value<'static>>> {
        let Ok(chunk_keys) = metadata.chunk_keys(&self.node.folder) else {
            return Ok(None);
        };
        let not_measured = |reason: &dyn std::fmt::Display| {
            let warning = Fault::warning_once(format_args!("$stored is not known: {reason}"));
            self.warnings.borrow_mut().push(warning);
            Ok(None)
        };
        if chunk_keys.grid.counts().iter().product::<u64>() > MOST_MEASURED_KEYS {
            return not_measured(&format_args!(
                "the array has more than {MOST_MEASURED_KEYS} chunks to list"
            ));
        }
        let mut total = Some(0_u64);
        let listed = self
            .hierarchy
            .documents
            .keys
            .walk(&self.node.folder, &mut |key, stamp| {
                if chunk_keys.number_of(key).is_some() {
                    total = total
                        .zip(stamp)
                        .map(|(total, stamp)| total.saturating_add(stamp.size));
                }
                ControlFlow::Continue(())
            });
        match (listed, total) {
            (Err(fault), _) => not_measured(&fault),
            (_, None) => not_measured(&"a chunk's size cannot be told"),
            (_, Some(total)) => Ok(Some(total.into())),
        }
    }

    /// Zarr has no links, so NWB's library lists a group's in the attribute `zarr_link`.
    fn add_nwb_links(&self, links: &mut Links) {
        let Ok(Some(Ok(listed))) = self.stored_attribute("zarr_link") else {
            return;
        };
        let is_this_store = |id: &Value<'_>| {
            let root = self.hierarchy.object(id_of(""));
            root.is_ok_and(|root| root.attribute("object_id") == Ok(Some(Ok(id.clone()))))
        };
        for link in items(&listed) {
            let text = |name| link.member(name).and_then(Value::as_text);
            let Some((name, path)) = text("name").zip(text("path")) else {
                continue;
            };
            let target = match text("source").filter(|&source| source != ".") {
                Some(source) if !link.member("source_object_id").is_some_and(is_this_store) => {
                    Target::External(Box::new((source.into(), path.into())))
                }
                _ => Target::Soft(path.as_bytes().into()),
            };
            links.push(name.as_bytes(), target);
        }
    }
}

impl Object for ZarrObject<'_> {
    fn kind(&self) -> Kind {
        self.node.kind
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        let implied = || (name == "units").then(|| self.implied_units())?;
        Ok(self.stored_attribute(name)?.or_else(implied))
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        if let Some(attributes) = self.hierarchy.attributes(&self.node)? {
            let mut members = Vec::new();
            attributes.for_each_member(|name, member| members.push((name, member)));
            let mut later = rustc_hash::FxHashSet::default();
            let last_of_each: Vec<_> = members
                .iter()
                .rev()
                .filter(|(name, _)| later.insert(name))
                .collect();
            last_of_each
                .iter()
                .rev()
                .for_each(|(name, member)| visit(name, member.value()));
        }
        if let Some(units) = self.implied_units() {
            visit("units", units);
        }
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        self.add_nwb_links(links);
        for (name, id) in self.hierarchy.children(&self.node)? {
            links.push(name.as_bytes(), Target::Hard(*id));
        }
        Ok(())
    }

    fn find_link(&self, name: &[u8]) -> Option<Result<Target>> {
        let name = str::from_utf8(name)
            .ok()
            .filter(|name| is_node_name(name))?;
        let child = self.hierarchy.meet(&format!("{}{name}/", self.node.folder));
        let absent = || {
            Fault::new(
                FaultKind::NotFound,
                format_args!("no object named {name:?}"),
            )
        };
        Some(child.map(Target::Hard).ok_or_else(absent))
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        let Some(metadata) = self.metadata()? else {
            return Ok(None);
        };
        let is_known_type = || {
            !metadata
                .datatype()
                .is_err_and(|fault| fault.kind() == FaultKind::Unsupported)
        };
        Ok(match property {
            Property::Dtype if !is_known_type() => Some(metadata.stored_type_name().into()),
            Property::Nbytes | Property::Fields | Property::Fillvalue if !is_known_type() => None,
            Property::Chunks => metadata
                .inner_chunk_shape()
                .filter(|shape| !shape.is_empty())
                .map(Value::from_iter),
            Property::Compression => metadata.compressor().map(|codec| codec.name.into()),
            Property::CompressionOpts => metadata
                .compressor()
                .and_then(|codec| codec.compression_settings()),
            Property::Shuffle => Some(Value::Bool(metadata.has_codec("shuffle"))),
            Property::Fletcher32 => Some(Value::Bool(metadata.has_codec("fletcher32"))),
            Property::Fillvalue => metadata.fill_value()?,
            Property::Dims => self.dimensions(metadata)?,
            Property::Stored => self.stored_bytes(metadata)?,
            _ => properties::of_shape_and_type(
                property,
                || metadata.dataspace(),
                || metadata.datatype(),
            )?,
        })
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        let Some(metadata) = self.metadata()? else {
            return Ok(None);
        };
        let array = ZarrArray::open(&self.hierarchy.documents.keys, &self.node, metadata)?;
        Ok(Some(Box::new(ArrayData(Box::new(array)))))
    }

    fn take_warnings(&self) -> Vec<Fault> {
        self.warnings.take()
    }
}
