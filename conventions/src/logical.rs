//! An object as its format's own library shows it.

use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Target};
use h5q_core::{Fault, Property, Value};

use crate::file::{File, Node, Result};
use crate::formats::{self, CONVENTIONS};
use crate::value::lengths;

const FILL_VALUE: &str = "_FillValue";

pub(crate) struct LogicalObject<'a> {
    file: &'a File,
    node: Node<'a>,
    /// For a group that is shown as a dataset, the dataset that holds its elements.
    stand_in: Option<Node<'a>>,
}

impl<'a> LogicalObject<'a> {
    pub(crate) fn open(file: &'a File, id: ObjectId) -> Result<Self> {
        let node = file.node(id)?;
        let is_group = node.kind() == Kind::Group;
        let stand_in = if is_group {
            formats::first(|convention| convention.stand_in(file, &node))?
        } else {
            None
        };
        Ok(Self {
            file,
            node,
            stand_in,
        })
    }

    /// The stored object that has the elements, if any has.
    fn array(&self) -> &dyn Object {
        &*self.stand_in.as_ref().unwrap_or(&self.node).object
    }

    fn hides(&self, attribute: &str) -> bool {
        CONVENTIONS
            .iter()
            .any(|convention| convention.hides_attribute(self.file, attribute))
    }

    /// The attribute of this name, if the format stores it in another form.
    fn replacement(&self, name: &str) -> Option<Value<'static>> {
        (name == FILL_VALUE).then(|| formats::fill_value(self.file, &self.node))?
    }

    fn decode<'v>(&self, stored: Value<'v>) -> Value<'v> {
        let decoded = CONVENTIONS
            .iter()
            .find_map(|convention| convention.logical_attribute(self.file, &stored));
        decoded.unwrap_or_else(|| without_wrapping(stored))
    }

    fn changed(&self, property: Property) -> Result<Option<Value<'static>>> {
        formats::first(|convention| convention.logical_property(self.file, &self.node, property))
    }

    /// `$ndim`, `$size` or `$nbytes`, if the shape that they follow from is not the stored one.
    fn derived(&self, property: Property) -> Result<Option<Value<'static>>> {
        let Some(shape) = self.changed(Property::Shape)?.as_ref().and_then(lengths) else {
            return Ok(None);
        };
        let size = shape
            .iter()
            .fold(1, |size: i128, &length| size.saturating_mul(length.into()));
        let stored = |property| {
            Ok::<_, Fault>(
                self.array()
                    .property(property)?
                    .and_then(|number| number.as_int()),
            )
        };
        let number = match property {
            Property::Ndim => Some(shape.len() as i128),
            Property::Size => Some(size),
            _ => {
                let element_size = stored(Property::Nbytes)?
                    .zip(stored(Property::Size)?)
                    .and_then(|(bytes, count)| bytes.checked_div(count));
                element_size.map(|element_size| size.saturating_mul(element_size))
            }
        };
        Ok(number.map(Value::Int))
    }
}

/// An attribute with one element is that element.
fn without_wrapping(value: Value<'_>) -> Value<'_> {
    match value {
        Value::List(mut items) if items.len() == 1 && items[0].element_count() == 1 => {
            without_wrapping(items.remove(0))
        }
        other => other,
    }
}

impl Object for LogicalObject<'_> {
    fn kind(&self) -> Kind {
        self.array().kind()
    }

    fn has_many_links(&self) -> bool {
        self.node.object.has_many_links()
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>> {
        if let Some(value) = self.replacement(name) {
            return Ok(Some(Ok(value)));
        }
        let stored = self
            .node
            .object
            .attribute(name)?
            .filter(|_| !self.hides(name));
        Ok(stored.map(|decoded| decoded.map(|value| self.decode(value))))
    }

    fn has_attribute(&self, name: &str) -> Result<bool> {
        Ok(self.node.object.has_attribute(name)? && !self.hides(name)
            || self.replacement(name).is_some())
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<()> {
        let fill = self.replacement(FILL_VALUE);
        let is_replaced = fill.map(|fill| visit(FILL_VALUE, Ok(fill))).is_some();
        self.node.object.attributes(&mut |name, decoded| {
            if !(self.hides(name) || is_replaced && name == FILL_VALUE) {
                visit(name, decoded.map(|value| self.decode(value)));
            }
        })
    }

    fn attribute_types(&self, visit: &mut dyn FnMut(&str, Option<&str>)) -> Result<()> {
        let fill = self.replacement(FILL_VALUE);
        let is_replaced = fill
            .map(|_| visit(FILL_VALUE, Some(&self.node.dtype())))
            .is_some();
        self.node.object.attribute_types(&mut |name, dtype| {
            if !(self.hides(name) || is_replaced && name == FILL_VALUE) {
                visit(name, dtype);
            }
        })
    }

    fn links(&self, links: &mut Links) -> Result<()> {
        let listed = self.node.object.links(links);
        if let Some(shown) = CONVENTIONS
            .iter()
            .find_map(|convention| convention.logical_links(self.file, &self.node, links))
        {
            *links = shown;
        }
        listed
    }

    fn find_link(&self, name: &[u8]) -> Option<Result<Target>> {
        self.node.object.find_link(name)
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>> {
        let changed = match property {
            Property::Shape | Property::Maxshape | Property::Chunks | Property::Dtype => {
                self.changed(property)?
            }
            Property::Ndim | Property::Size | Property::Nbytes => self.derived(property)?,
            _ => None,
        };
        changed.map_or_else(|| self.array().property(property), |value| Ok(Some(value)))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>> {
        self.array().data()
    }

    fn take_warnings(&self) -> Vec<Fault> {
        self.array().take_warnings()
    }
}
