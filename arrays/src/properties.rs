//! The properties that follow from an array's shape and type alone.

use h5q_core::{Property, Value};

use crate::Result;
use crate::dataspace::{Dataspace, UNLIMITED};
use crate::datatype::{Class, Datatype};

/// `$shape`, `$ndim`, `$size`, `$nbytes`, `$maxshape`, `$dtype` or `$fields`, as h5py gives it. `None` for any other property.
///
/// # Errors
///
/// The fault of `dataspace` or `datatype`, each of which is called only if the property needs it.
pub fn of_shape_and_type(
    property: Property,
    dataspace: impl Fn() -> Result<Dataspace>,
    datatype: impl Fn() -> Result<Datatype>,
) -> Result<Option<Value<'static>>> {
    // Wider than the element count, since a virtual or unwritten dataset can have any shape.
    let size = |shape: &[u64]| {
        shape
            .iter()
            .fold(1, |size: i128, &length| size.saturating_mul(length.into()))
    };
    Ok(match property {
        Property::Shape => dataspace()?
            .shape()
            .map(|shape| shape.iter().copied().collect()),
        Property::Ndim => Some(Value::Int(dataspace()?.lengths.len() as i128)),
        Property::Size => dataspace()?.shape().map(|shape| Value::Int(size(shape))),
        Property::Nbytes => Some(Value::Int(
            dataspace()?
                .shape()
                .map_or(0, size)
                .saturating_mul(datatype()?.item_size() as i128),
        )),
        Property::Maxshape => {
            let dataspace = dataspace()?;
            let axis = |&length| {
                if length == UNLIMITED {
                    Value::Null
                } else {
                    Value::from(length)
                }
            };
            dataspace
                .shape()
                .map(|_| dataspace.max_lengths.iter().map(axis).collect())
        }
        Property::Dtype => Some(Value::Text(datatype()?.name())),
        Property::Fields => {
            let datatype = datatype()?;
            let is_record = datatype.name() == "compound";
            match datatype.class {
                Class::Compound(fields) if is_record => {
                    Some(fields.into_iter().map(|field| field.name).collect())
                }
                _ => None,
            }
        }
        _ => None,
    })
}
