//! Reading all of a file, for the tests and the fuzzer.

use std::collections::BTreeMap;
use std::sync::Arc;

use h5q_core::backend::{Links, Object, Target};
use h5q_core::data::Slab;
use h5q_core::{Fault, Property, Value};

/// What one object holds.
#[derive(Debug, PartialEq)]
pub(crate) struct Content {
    pub(crate) attributes: Vec<(String, Result<Value<'static>, Fault>)>,
    pub(crate) shape: Option<Value<'static>>,
    /// The first block of its elements.
    pub(crate) elements: Result<Vec<Value<'static>>, Fault>,
}

/// The root, under the empty name, and each variable.
pub(crate) fn contents(image: &[u8]) -> Result<BTreeMap<String, Content>, Fault> {
    let store = h5q_netcdf3::open(Arc::new(image.to_vec()))?;
    let root = store.object(store.root())?;
    let mut links = Links::default();
    root.links(&mut links)?;
    let mut contents = BTreeMap::from([(String::new(), content(&*root)?)]);
    for (name, target) in links.iter() {
        let Target::Hard(id) = target else {
            panic!("netCDF-3 has only plain links")
        };
        contents.insert(
            String::from_utf8_lossy(name).into_owned(),
            content(&*store.object(*id)?)?,
        );
    }
    Ok(contents)
}

fn content(object: &dyn Object) -> Result<Content, Fault> {
    let mut attributes = Vec::new();
    object.attributes(&mut |name, value| {
        attributes.push((name.to_owned(), value.map(Value::into_owned)))
    })?;
    for property in [Property::Size, Property::Dtype] {
        object.property(property)?;
    }
    let shape = object.property(Property::Shape)?.map(Value::into_owned);
    Ok(Content {
        attributes,
        shape,
        elements: first_elements(object),
    })
}

fn first_elements(object: &dyn Object) -> Result<Vec<Value<'static>>, Fault> {
    let Some(data) = object.data()? else {
        return Ok(Vec::new());
    };
    let Some(block) = Slab::whole(data.shape()).blocks(4096).next() else {
        return Ok(Vec::new());
    };
    Ok(data.read(&block)?.into_values().collect())
}
