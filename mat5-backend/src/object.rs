//! Variables as the groups and datasets that version 7.3 would store.

use std::borrow::Cow;

use h5q_core::backend::{Data, Decoded, Kind, Links, Object, ObjectId, Store, Target};
use h5q_core::{Fault, FaultKind, Property, Value};
use h5q_storage::{Change, changed};
use rustc_hash::FxHashSet;

use crate::address::Address;
use crate::array::{Array, SPARSE_PARTS};
use crate::file::File;
use crate::matrix::{Body, Matrix};

const ROOT: ObjectId = 0;
/// An empty `#refs#`, by which the convention knows that the fields of an array of structs are references.
const REFERENCES: ObjectId = 1;

impl Store for File {
    fn identity(&self) -> u128 {
        self.bytes.source().identity()
    }

    fn root(&self) -> ObjectId {
        ROOT
    }

    fn object(&self, id: ObjectId) -> Result<Box<dyn Object + '_>, Fault> {
        if matches!(id, ROOT | REFERENCES) {
            return Ok(Box::new(TopGroup((id == ROOT).then_some(self))));
        }
        let address = Address::of(id).filter(|address| address.variable < self.variables.len());
        let address = address.ok_or_else(|| {
            Fault::new(FaultKind::NotFound, format_args!("there is no object {id}"))
        })?;
        let variable = &self.variables[address.variable].matrix;
        let matrix = match address.offset {
            0 => Cow::Borrowed(variable),
            offset => Cow::Owned(Matrix::read(
                &self.content(address.variable),
                offset..variable.rest.end,
            )?),
        };
        Ok(Box::new(Item {
            file: self,
            address,
            matrix,
        }))
    }

    fn verify(&self) -> Result<(), Fault> {
        match self.bytes.source().check()? {
            Change::None => Ok(()),
            _ => Err(changed("was rewritten")),
        }
    }
}

/// The root, or without a file `#refs#`.
struct TopGroup<'a>(Option<&'a File>);

impl Object for TopGroup<'_> {
    fn kind(&self) -> Kind {
        Kind::Group
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, _: &str) -> Result<Option<Decoded<'_>>, Fault> {
        Ok(None)
    }

    fn attributes(&self, _: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        let Some(file) = self.0 else {
            return Ok(());
        };
        links.push(b"#refs#", Target::Hard(REFERENCES));
        // The subsystem's variable has no name. Of two with one name the later counts, as it does for `load`.
        let mut taken = FxHashSet::from_iter([&b""[..], b"#refs#"]);
        for (number, variable) in file.variables.iter().enumerate().rev() {
            if taken.insert(&variable.matrix.name) {
                links.push(
                    &variable.matrix.name,
                    Target::Hard(Address::of_variable(number).id()?),
                );
            }
        }
        file.fault.clone().map_or(Ok(()), Err)
    }

    fn property(&self, _: Property) -> Result<Option<Value<'_>>, Fault> {
        Ok(None)
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(None)
    }
}

/// A matrix, or one part of it.
struct Item<'a> {
    file: &'a File,
    address: Address,
    matrix: Cow<'a, Matrix>,
}

impl Item<'_> {
    fn array(&self) -> Result<Option<Array<'_>>, Fault> {
        (self.kind() == Kind::Dataset)
            .then(|| Array::new(self.file, self.address, &self.matrix))
            .transpose()
    }

    fn own_attributes(&self) -> Vec<(&'static str, Value<'_>)> {
        let matrix = &*self.matrix;
        if self.address.part.is_some() {
            return Vec::new();
        }
        let is_empty = matrix.is_stored_as_shape();
        let bytes_per_code: Option<u64> = match &*matrix.class {
            "logical" => Some(1),
            "char" => Some(2),
            _ => None,
        };
        let characters = |name: &String| {
            name.chars()
                .map(|character| Value::from(character.to_string()))
                .collect::<Value<'_>>()
        };
        let fields = match &matrix.body {
            Body::Structs(fields) if fields.len() > 1 => {
                Some(fields.iter().map(characters).collect())
            }
            _ => None,
        };
        let all = [
            ("MATLAB_class", Some(matrix.class.as_str().into())),
            ("MATLAB_empty", is_empty.then_some(Value::Int(1))),
            ("MATLAB_fields", fields),
            ("MATLAB_global", matrix.is_global.then_some(Value::Int(1))),
            (
                "MATLAB_int_decode",
                bytes_per_code.filter(|_| !is_empty).map(Value::from),
            ),
            ("MATLAB_object_decode", matrix.object_kind.map(Value::from)),
            (
                "MATLAB_sparse",
                matches!(matrix.body, Body::Sparse(_)).then(|| matrix.shape[0].into()),
            ),
        ];
        all.into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect()
    }

    /// The name and the address of each child.
    fn children(&self) -> Result<Vec<(&str, Address)>, Fault> {
        let part = |number| Address {
            part: Some(number),
            ..self.address
        };
        Ok(match &self.matrix.body {
            Body::Structs(fields) if self.matrix.count() == 1 => {
                let content = self.file.content(self.address.variable);
                let starts = content.children(self.matrix.rest.clone(), fields.len() as u64)?;
                let field = |&offset| Address {
                    offset,
                    ..self.address
                };
                fields
                    .iter()
                    .map(String::as_str)
                    .zip(starts.iter().map(field))
                    .collect()
            }
            Body::Structs(fields) => fields
                .iter()
                .map(String::as_str)
                .zip((0..).map(part))
                .collect(),
            _ => {
                let mut parts = Vec::new();
                for (number, name) in SPARSE_PARTS.into_iter().enumerate() {
                    if Array::new(self.file, part(number), &self.matrix)?.shape() != [0] {
                        parts.push((name, part(number)));
                    }
                }
                parts
            }
        })
    }
}

impl Object for Item<'_> {
    fn kind(&self) -> Kind {
        let has_parts = matches!(self.matrix.body, Body::Structs(_) | Body::Sparse(_));
        match has_parts && self.address.part.is_none() && !self.matrix.is_stored_as_shape() {
            true => Kind::Group,
            false => Kind::Dataset,
        }
    }

    fn has_many_links(&self) -> bool {
        false
    }

    fn attribute(&self, name: &str) -> Result<Option<Decoded<'_>>, Fault> {
        let candidates = name.starts_with("MATLAB_").then(|| self.own_attributes());
        Ok(candidates
            .into_iter()
            .flatten()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| Ok(value)))
    }

    fn attributes(&self, visit: &mut dyn FnMut(&str, Decoded<'_>)) -> Result<(), Fault> {
        self.own_attributes()
            .into_iter()
            .for_each(|(name, value)| visit(name, Ok(value)));
        Ok(())
    }

    fn links(&self, links: &mut Links) -> Result<(), Fault> {
        if self.kind() == Kind::Dataset {
            return Ok(());
        }
        // Old versions of MATLAB cut the names of fields short, so two can be equal.
        let mut taken = FxHashSet::from_iter([""]);
        for (name, address) in self
            .children()?
            .into_iter()
            .filter(|(name, _)| taken.insert(name))
        {
            links.push(name.as_bytes(), Target::Hard(address.id()?));
        }
        Ok(())
    }

    fn property(&self, property: Property) -> Result<Option<Value<'_>>, Fault> {
        let Some(array) = self.array()? else {
            return Ok(None);
        };
        let (dtype, element_bytes) = array.dtype();
        let size: u64 = array.shape().iter().product();
        Ok(Some(match property {
            Property::Shape | Property::Maxshape => array.shape().iter().copied().collect(),
            Property::Ndim => (array.shape().len() as u64).into(),
            Property::Size => size.into(),
            Property::Nbytes => size.saturating_mul(element_bytes).into(),
            Property::Dtype => dtype.into(),
            Property::Fields if dtype == "compound" => ["real", "imag"].into_iter().collect(),
            Property::Shuffle | Property::Fletcher32 => Value::Bool(false),
            _ => return Ok(None),
        }))
    }

    fn data(&self) -> Result<Option<Box<dyn Data + '_>>, Fault> {
        Ok(self.array()?.map(|array| Box::new(array) as _))
    }
}
