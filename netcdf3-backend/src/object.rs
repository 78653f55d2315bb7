//! A netCDF-3 file behind the core's traits. The root is object 0, and the variables follow in stored order.

use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Store, Target};
use h5q_core::{Fault, FaultKind, Property, Value};

use crate::array::Array;
use crate::element::ElementType;
use crate::file::File;
use crate::header::{Attribute, Variable};

/// As for HDF5: about 11 million numbers.
const MAX_DECODED_BYTES: u64 = 512 << 20;

impl Store for File {
    fn identity(&self) -> u128 {
        self.bytes.source().identity()
    }

    fn root(&self) -> ObjectId {
        0
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        let absent = || Fault::new(FaultKind::NotFound, format_args!("there is no object {id}"));
        let variable = id
            .checked_sub(1)
            .map(|index| self.header.variables.get(index as usize).ok_or_else(absent));
        Ok(Box::new(Item {
            file: self,
            variable: variable.transpose()?,
        }))
    }

    fn notice(&self) -> Option<Fault> {
        self.truncation()
    }

    fn verify(&self) -> Result<(), Fault> {
        File::verify(self)
    }
}

/// A variable, or without one the root.
struct Item<'a> {
    file: &'a File,
    variable: Option<&'a Variable>,
}

impl<'a> Item<'a> {
    fn own_attributes(&self) -> &'a [Attribute] {
        self.variable
            .map_or(&self.file.header.attributes, |variable| {
                &variable.attributes
            })
    }

    fn find(&self, name: &str) -> Option<&'a Attribute> {
        self.own_attributes().iter().find(|attribute| {
            let stored = &self.file.header_bytes[attribute.name.clone()];
            stored == name.as_bytes() || !name.is_ascii() && self.file.name(&attribute.name) == name
        })
    }

    fn decode(&self, attribute: &Attribute) -> Decoded<'a> {
        let count = attribute.value.len() as u64 / attribute.element_type.size();
        if attribute.element_type != ElementType::Char
            && count * size_of::<Value<'_>>() as u64 > MAX_DECODED_BYTES
        {
            let message = format!(
                "the decoded value is larger than the limit of {} MiB",
                MAX_DECODED_BYTES >> 20
            );
            return Err(Fault::new(FaultKind::Limit, message));
        }
        Ok(attribute
            .element_type
            .attribute(&self.file.header_bytes[attribute.value.clone()]))
    }

    fn fill_value(&self, variable: &Variable) -> Decoded<'a> {
        match self.find("_FillValue") {
            Some(fill) => Ok(self.decode(fill)?.unwrapped().clone()),
            None => Ok(variable.element_type.default_fill()),
        }
    }
}

impl Object for Item<'_> {
    fn kind(&self) -> Kind {
        if self.variable.is_some() {
            Kind::Dataset
        } else {
            Kind::Group
        }
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        Ok(self.find(name).map(|attribute| self.decode(attribute)))
    }

    fn has_attribute(&self, name: &str) -> Result<bool, Fault> {
        Ok(self.find(name).is_some())
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        for attribute in self.own_attributes() {
            visit(&self.file.name(&attribute.name), self.decode(attribute));
        }
        Ok(())
    }

    fn attribute_types(&self, visit: &mut dyn FnMut(&str, Option<&str>)) -> Result<(), Fault> {
        for attribute in self.own_attributes() {
            let name = self.file.name(&attribute.name);
            visit(&name, Some(attribute.element_type.name()));
        }
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        let variables = self
            .file
            .header
            .variables
            .iter()
            .filter(|_| self.variable.is_none());
        for (id, variable) in (1..).zip(variables) {
            links.push(
                &self.file.header_bytes[variable.name.clone()],
                Target::Hard(id),
            );
        }
        Ok(())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault> {
        let Some(variable) = self.variable else {
            return Ok(None);
        };
        let dimensions = variable
            .dimensions
            .iter()
            .map(|&index| &self.file.header.dimensions[index]);
        let size = || self.file.shape(variable).into_iter().product::<u64>();
        Ok(Some(match property {
            Property::Shape => self.file.shape(variable).into_iter().collect(),
            Property::Ndim => (variable.dimensions.len() as u64).into(),
            Property::Size => size().into(),
            Property::Nbytes | Property::Stored => (size() * variable.element_type.size()).into(),
            Property::Dtype => variable.element_type.name().into(),
            Property::Maxshape => dimensions
                .map(|dimension| dimension.length.map_or(Value::Null, Value::from))
                .collect(),
            Property::Dims => dimensions
                .map(|dimension| Value::Text(self.file.name(&dimension.name)))
                .collect(),
            Property::Shuffle | Property::Fletcher32 => Value::Bool(false),
            Property::Fillvalue => self.fill_value(variable)?,
            _ => return Ok(None),
        }))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(self
            .variable
            .map(|variable| Box::new(Array::new(self.file, variable)) as _))
    }
}
