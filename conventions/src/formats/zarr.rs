//! Zarr as xarray reads it: the names of the axes, and which fill value is missing.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use h5q_core::{Property, Value, Width};

use crate::convention::Convention;
use crate::file::{File, Node, Result};
use crate::view::Container;

/// Where xarray keeps the names of the axes in Zarr 2. It also shows that an array follows xarray's rules.
const ARRAY_DIMENSIONS: &str = "_ARRAY_DIMENSIONS";

pub(super) struct Zarr;

pub(super) fn is_zarr(file: &File) -> bool {
    matches!(file.container, Container::Zarr2 | Container::Zarr3)
}

impl Convention for Zarr {
    fn fill_value(&self, file: &File, dataset: &Node<'_>) -> Option<Value<'static>> {
        match file.container {
            Container::Zarr2 if dataset.has(ARRAY_DIMENSIONS) => {
                let fill = dataset.object.property(Property::Fillvalue).ok()??;
                matches!(fill, Value::Int(_) | Value::Float(..)).then(|| fill.into_owned())
            }
            // In Zarr 3 the array's fill value only stands for unwritten chunks. JSON has no NaN, hence the base64.
            Container::Zarr3 => {
                let bytes = BASE64_STANDARD.decode(dataset.text("_FillValue")?).ok()?;
                let width = match &*dataset.dtype() {
                    "float16" => Width::Half,
                    "float32" => Width::Single,
                    "float64" => Width::Double,
                    _ => return None,
                };
                Some(Value::Float(
                    width.round(f64::from_le_bytes(bytes.try_into().ok()?)),
                    width,
                ))
            }
            _ => None,
        }
    }

    fn dimensions(&self, file: &File, dataset: &Node<'_>) -> Result<Option<Value<'static>>> {
        let names = is_zarr(file).then(|| dataset.object.property(Property::Dims));
        Ok(names.transpose()?.flatten().map(Value::into_owned))
    }

    fn hides_attribute(&self, file: &File, name: &str) -> bool {
        name == ARRAY_DIMENSIONS && is_zarr(file)
    }
}
