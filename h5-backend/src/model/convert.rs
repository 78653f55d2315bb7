//! Converting elements between datatypes, as libhdf5 does between a virtual dataset and its sources.

use h5q_core::{Fault, Value};

use super::datatype::{Class, Datatype, Padding};
use super::decode::unpadded;
use super::limits::{self, MAX_CHUNK_BYTES};
use crate::{Result, unsupported};

/// Converts a run of elements. Neither type may be [indirect](Datatype::is_indirect).
pub(crate) fn bytes(elements: Vec<u8>, from: &Datatype, to: &Datatype) -> Result<Vec<u8>> {
    if from == to {
        return Ok(elements);
    }
    let length = (elements.len() / from.size) as u64 * to.size as u64;
    let mut converted = limits::zeroed(limits::check(
        "the converted slab",
        length,
        MAX_CHUNK_BYTES,
    )?)?;
    run(&elements, from, to, &mut converted)?;
    Ok(converted)
}

fn run(elements: &[u8], from: &Datatype, to: &Datatype, out: &mut [u8]) -> Result<()> {
    let mut pairs = elements
        .chunks_exact(from.size)
        .zip(out.chunks_exact_mut(to.size));
    pairs.try_for_each(|(stored, converted)| element(stored, from, to, converted))
}

fn element(stored: &[u8], from: &Datatype, to: &Datatype, out: &mut [u8]) -> Result<()> {
    match (&from.class, &to.class) {
        _ if from == to => out.copy_from_slice(stored),
        (Class::Text(from_padding), Class::Text(to_padding)) => {
            let text = unpadded(stored, *from_padding);
            let length = text
                .len()
                .min(out.len() - usize::from(*to_padding == Padding::Terminator));
            out.fill(if *to_padding == Padding::Spaces {
                b' '
            } else {
                0
            });
            out[..length].copy_from_slice(&text[..length]);
        }
        (Class::Array(from_shape, from_base), Class::Array(to_shape, to_base))
            if from_shape == to_shape =>
        {
            run(stored, from_base, to_base, out)?;
        }
        (Class::Compound(from_fields), Class::Compound(to_fields)) => {
            for to_field in to_fields {
                // A member that the source lacks stays zero.
                let Some(from_field) = from_fields.iter().find(|field| field.name == to_field.name)
                else {
                    continue;
                };
                let member = &stored[from_field.offset..][..from_field.datatype.size];
                let room = &mut out[to_field.offset..][..to_field.datatype.size];
                element(member, &from_field.datatype, &to_field.datatype, room)?;
            }
        }
        (Class::Enum(from_integer, from_members), Class::Enum(to_integer, to_members)) => {
            let number = from_integer.read(stored);
            let name = from_members
                .iter()
                .find(|(value, _)| *value == number)
                .map(|(_, name)| name);
            let renumbered = to_members.iter().find(|(_, other)| Some(other) == name);
            // libhdf5 sets all bits where the name is unknown.
            to_integer.write(renumbered.map_or(-1, |(value, _)| *value), out);
        }
        (Class::Integer(integer) | Class::Bitfield(integer) | Class::Enum(integer, _), _) => {
            write_number(&Value::Int(integer.read(stored)), to, out)
                .ok_or_else(|| impossible(from, to))?;
        }
        (Class::Float(float), _) => {
            write_number(&float.read(stored), to, out).ok_or_else(|| impossible(from, to))?
        }
        _ => return Err(impossible(from, to)),
    }
    Ok(())
}

/// A float loses its fraction on the way to an integer, and what lies beyond an integer's range is clipped.
fn write_number(number: &Value<'_>, to: &Datatype, out: &mut [u8]) -> Option<()> {
    let float = number.as_f64()?;
    match to.class {
        Class::Integer(integer) | Class::Bitfield(integer) => {
            integer.write(integer.clip(number.as_int().unwrap_or(float as i128)), out);
        }
        Class::Float(layout) => layout.write(float, out),
        _ => return None,
    }
    Some(())
}

/// Converts one decoded element, for the types whose bytes cannot leave their file.
pub(crate) fn value(
    value: Value<'static>,
    from: &Datatype,
    to: &Datatype,
) -> Result<Value<'static>> {
    match (value, &from.class, &to.class) {
        (value, ..) if from == to => Ok(value),
        (text @ Value::Text(_), ..) if to.is_text() => Ok(text),
        (Value::List(items), Class::Sequence(from), Class::Sequence(to)) => items
            .into_iter()
            .map(|item| self::value(item, from, to))
            .collect(),
        (list @ Value::List(_), Class::Array(from_shape, from), Class::Array(to_shape, to))
            if from_shape == to_shape =>
        {
            array_value(list, from_shape.len(), from, to)
        }
        (object @ Value::Object(_), Class::Compound(from_fields), Class::Compound(to_fields)) => {
            let members = to_fields.iter().map(|to_field| {
                let from_field = from_fields.iter().find(|field| field.name == to_field.name);
                let member = match from_field.zip(object.member(&to_field.name)) {
                    Some((field, member)) => {
                        self::value(member.clone(), &field.datatype, &to_field.datatype)?
                    }
                    None => Value::Null,
                };
                Ok((to_field.name.clone().into(), member))
            });
            members.collect::<Result<_>>().map(Value::Object)
        }
        (member, Class::Enum(..), Class::Enum(..))
        | (member, Class::Reference(_), Class::Reference(_)) => Ok(member),
        (number, ..) => number_value(&number, to).ok_or_else(|| impossible(from, to)),
    }
}

fn array_value(
    array: Value<'static>,
    rank: usize,
    from: &Datatype,
    to: &Datatype,
) -> Result<Value<'static>> {
    match array {
        Value::List(rows) if rank > 0 => rows
            .into_iter()
            .map(|row| array_value(row, rank - 1, from, to))
            .collect(),
        element => value(element, from, to),
    }
}

fn number_value(number: &Value<'_>, to: &Datatype) -> Option<Value<'static>> {
    let mut room = [0; 16];
    let stored = room.get_mut(..to.size)?;
    write_number(number, to, stored)?;
    match to.class {
        Class::Integer(integer) | Class::Bitfield(integer) => {
            Some(Value::Int(integer.read(stored)))
        }
        Class::Float(float) => Some(float.read(stored)),
        _ => None,
    }
}

pub(crate) fn impossible(from: &Datatype, to: &Datatype) -> Fault {
    unsupported(format_args!(
        "its type {} cannot be converted to {}",
        from.name(),
        to.name()
    ))
}
