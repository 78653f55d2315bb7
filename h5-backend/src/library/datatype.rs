//! Converts libhdf5's datatypes and dataspaces into those that both readers share.

use std::ffi::CStr;
use std::ops::Range;

use h5q_core::text;
use hdf5_sys::h5::H5free_memory;
use hdf5_sys::{h5s, h5t};

use super::handle::{Handle, last_error, locked};
use crate::model::dataset::{Dataspace, Shape};
use crate::model::datatype::{Class, Datatype, Field, Padding, Reference};
use crate::model::limits::{self, MAX_RANK};
use crate::model::number::{Float, Integer, Order};
use crate::{Result, unsupported};

pub(super) fn dataspace(space: &Handle) -> Result<Dataspace> {
    let mut lengths = [0; MAX_RANK];
    let mut max_lengths = [0; MAX_RANK];
    // SAFETY: both arrays have room for the most axes that a dataspace can have.
    let rank = locked(|| unsafe {
        h5s::H5Sget_simple_extent_dims(space.0, lengths.as_mut_ptr(), max_lengths.as_mut_ptr())
    })? as usize;
    let is_null = space.ask(h5s::H5Sget_simple_extent_type)? == h5s::H5S_NULL;
    Ok(Dataspace {
        is_null,
        lengths: Shape::from_slice(&lengths[..rank]),
        max_lengths: Shape::from_slice(&max_lengths[..rank]),
    })
}

/// The type as it is laid out in memory, where variable-length parts are pointers.
pub(super) fn describe(handle: &Handle, depth: usize) -> Result<Datatype> {
    const COMPLEX: i32 = 11;
    limits::check_nesting(depth)?;
    let size = handle.ask(h5t::H5Tget_size)?;
    let base = || describe(&handle.ask(h5t::H5Tget_super).map(Handle)?, depth + 1);
    let class = match handle.ask(h5t::H5Tget_class)? {
        h5t::H5T_INTEGER => Class::Integer(integer(
            handle,
            handle.ask(h5t::H5Tget_sign)? == h5t::H5T_SGN_2,
        )?),
        h5t::H5T_BITFIELD => Class::Bitfield(integer(handle, false)?),
        h5t::H5T_TIME => Class::Time(integer(handle, true)?),
        h5t::H5T_FLOAT => Class::Float(float(handle)?),
        h5t::H5T_OPAQUE => Class::Opaque,
        h5t::H5T_STRING => {
            let padding = Padding::from_code(handle.ask(h5t::H5Tget_strpad)? as u32);
            if handle.ask(h5t::H5Tis_variable_str)? > 0 {
                Class::VariableText(padding)
            } else {
                Class::Text(padding)
            }
        }
        h5t::H5T_REFERENCE => Class::Reference(match size {
            ..=8 => Reference::Object,
            9..=12 => Reference::Region,
            _ => Reference::Revised,
        }),
        h5t::H5T_VLEN => Class::Sequence(Box::new(base()?)),
        h5t::H5T_ARRAY => Class::Array(array_shape(handle)?, Box::new(base()?)),
        h5t::H5T_COMPOUND => {
            let fields = members(handle)?.map(|index| field(handle, index, depth));
            Class::Compound(fields.collect::<Result<_>>()?)
        }
        h5t::H5T_ENUM => return enumeration(handle, base()?, size),
        other if other as i32 == COMPLEX => return Datatype::complex(size, base()?),
        other => {
            return Err(unsupported(format_args!(
                "unknown datatype class {}",
                other as i32
            )));
        }
    };
    Datatype::new(size, class)
}

fn array_shape(handle: &Handle) -> Result<Vec<u64>> {
    let mut shape = [0; MAX_RANK];
    // SAFETY: `shape` has room for the most axes that an array can have.
    let rank = locked(|| unsafe { h5t::H5Tget_array_dims2(handle.0, shape.as_mut_ptr()) })?;
    Ok(shape[..rank as usize].to_vec())
}

fn members(handle: &Handle) -> Result<Range<u32>> {
    Ok(0..handle.ask(h5t::H5Tget_nmembers)? as u32)
}

fn field(compound: &Handle, index: u32, depth: usize) -> Result<Field> {
    // SAFETY: the call takes no pointer.
    let member_type = locked(|| unsafe { h5t::H5Tget_member_type(compound.0, index) })?;
    let datatype = describe(&Handle(member_type), depth + 1)?;
    // SAFETY: the call takes no pointer.
    let offset = locked(|| unsafe { h5t::H5Tget_member_offset(compound.0, index) })?;
    Ok(Field {
        name: member_name(compound, index)?,
        offset,
        datatype,
    })
}

fn enumeration(handle: &Handle, base: Datatype, size: usize) -> Result<Datatype> {
    let mut number = vec![0_u8; size];
    let member = |index| {
        // SAFETY: `number` has the size of the type.
        locked(|| unsafe {
            h5t::H5Tget_member_value(handle.0, index, number.as_mut_ptr().cast())
        })?;
        Ok((base.enum_base()?.read(&number), member_name(handle, index)?))
    };
    let members = members(handle)?.map(member).collect::<Result<_>>()?;
    Datatype::enumeration(base, members)
}

fn order(handle: &Handle) -> Result<Order> {
    Ok(match handle.ask(h5t::H5Tget_order)? {
        h5t::H5T_ORDER_BE => Order::Big,
        h5t::H5T_ORDER_VAX => Order::Vax,
        _ => Order::Little,
    })
}

fn integer(handle: &Handle, signed: bool) -> Result<Integer> {
    let bit_offset = handle.ask(h5t::H5Tget_offset)? as u32;
    let precision = handle.ask(h5t::H5Tget_precision)? as u32;
    Ok(Integer {
        order: order(handle)?,
        signed,
        bit_offset,
        precision,
    })
}

fn float(handle: &Handle) -> Result<Float> {
    let mut fields = [0; 5];
    let [
        sign_at,
        exponent_at,
        exponent_bits,
        mantissa_at,
        mantissa_bits,
    ] = &mut fields;
    // SAFETY: each pointer is to one number.
    locked(|| unsafe {
        h5t::H5Tget_fields(
            handle.0,
            sign_at,
            exponent_at,
            exponent_bits,
            mantissa_at,
            mantissa_bits,
        )
    })?;
    let [
        sign_at,
        exponent_at,
        exponent_bits,
        mantissa_at,
        mantissa_bits,
    ] = fields.map(|field| field as u32);
    let bias = handle.ask(h5t::H5Tget_ebias)? as u32;
    let implied_one = handle.ask(h5t::H5Tget_norm)? == h5t::H5T_NORM_IMPLIED;
    Ok(Float {
        order: order(handle)?,
        sign_at,
        exponent_at,
        exponent_bits,
        mantissa_at,
        mantissa_bits,
        bias,
        implied_one,
    })
}

fn member_name(handle: &Handle, index: u32) -> Result<String> {
    // SAFETY: a name that is not null is a C string of libhdf5's, which is freed after its copy is made.
    hdf5::sync::sync(|| unsafe {
        let name = h5t::H5Tget_member_name(handle.0, index);
        if name.is_null() {
            return Err(last_error());
        }
        let copy = text::decode(CStr::from_ptr(name).to_bytes()).into_owned();
        H5free_memory(name.cast());
        Ok(copy)
    })
}
