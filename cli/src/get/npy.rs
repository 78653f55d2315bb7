//! NumPy's `.npy` format.

use std::io::Write;

use anyhow::{Result, bail, ensure};
use h5q_core::{Property, Value, Width};

use crate::output::location;
use crate::report;
use crate::selection::Selection;

/// Writes the stored array, as h5py reads it, or with `decode` the masked and scaled one.
pub(super) fn write(selection: &Selection<'_>, decode: bool, out: &mut dyn Write) -> Result<()> {
    ensure!(
        selection.object.property(Property::Shape).is_some(),
        "its dataspace is null, so it has no array"
    );
    let is_packed = selection.values.is_packed();
    let Some(descr) = selection.values.stored().numpy_type().filter(|_| !(decode && is_packed)) else {
        return write_converted(selection, out);
    };
    if is_packed {
        let name = location(selection.object);
        report::note(format_args!("{name}: written as stored; --decode applies its fill value and scaling"));
    }
    write_header(&descr, &selection.shape(), out)?;
    selection.byte_blocks().try_for_each(|bytes| Ok(out.write_all(&bytes?)?))
}

/// The type that holds all elements so far.
#[derive(Clone, Copy)]
enum Element {
    Signed,
    Unsigned,
    Single,
    Double,
    /// With the length of the longest.
    Text(usize),
}

/// Two passes, since the header must name a type that holds every element.
fn write_converted(selection: &Selection<'_>, out: &mut dyn Write) -> Result<()> {
    let mut element = None;
    for block in selection.blocks() {
        for value in block? {
            element = Some(match (element, &value) {
                (Some(Element::Text(most)), Value::Text(text)) => {
                    Element::Text(text.chars().count().max(most))
                }
                (None, Value::Text(text)) => Element::Text(text.chars().count().max(1)),
                (None | Some(Element::Single), Value::Float(_, Width::Half | Width::Single)) => {
                    Element::Single
                }
                (None | Some(Element::Signed), Value::Int(it)) if i64::try_from(*it).is_ok() => {
                    Element::Signed
                }
                (None | Some(Element::Signed | Element::Unsigned), Value::Int(it))
                    if u64::try_from(*it).is_ok() =>
                {
                    Element::Unsigned
                }
                (_, Value::Int(_) | Value::Float(..)) => Element::Double,
                _ => bail!("a .npy file cannot hold its elements without pickling; --format json can"),
            });
        }
    }
    let is_numeric = selection.values.stored().is_numeric();
    let element = element.unwrap_or(if is_numeric { Element::Double } else { Element::Text(1) });
    let descr = match element {
        Element::Signed => "'<i8'".to_owned(),
        Element::Unsigned => "'<u8'".to_owned(),
        Element::Single => "'<f4'".to_owned(),
        Element::Double => "'<f8'".to_owned(),
        Element::Text(length) => format!("'<U{length}'"),
    };
    write_header(&descr, &selection.shape(), out)?;
    for block in selection.blocks() {
        for value in block? {
            let float = value.as_f64().unwrap_or(f64::NAN);
            match element {
                Element::Signed | Element::Unsigned => {
                    out.write_all(&value.as_int().unwrap_or(0).to_le_bytes()[..8])?
                }
                Element::Single => out.write_all(&(float as f32).to_le_bytes())?,
                Element::Double => out.write_all(&float.to_le_bytes())?,
                Element::Text(length) => {
                    let padded = value
                        .as_text()
                        .unwrap_or_default()
                        .chars()
                        .chain(std::iter::repeat('\0'))
                        .take(length);
                    out.write_all(&padded.flat_map(|it| u32::from(it).to_le_bytes()).collect::<Vec<_>>())?;
                }
            }
        }
    }
    Ok(())
}

fn write_header(descr: &str, shape: &[u64], out: &mut dyn Write) -> Result<()> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");
    // Version 1 is what every reader knows; 3 allows UTF-8 and a long header.
    let (version, length_bytes) = if header.is_ascii() && header.len() < 65_000 { (1, 2) } else { (3, 4) };
    let prefix = 8 + length_bytes;
    let length = (prefix + header.len() + 1).next_multiple_of(64) - prefix;
    out.write_all(&[b"\x93NUMPY", &[version, 0][..], &length.to_le_bytes()[..length_bytes]].concat())?;
    Ok(writeln!(out, "{header}{}", " ".repeat(length - header.len() - 1))?)
}
