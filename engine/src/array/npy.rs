//! NumPy's `.npy` format.

use std::io::{self, Write};

use h5q_core::{Property, Value, Width};

use super::error::ArrayError;
use super::selection::Selection;

/// Which array a `.npy` file gets, where the two differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NpyContent {
    /// The array as h5py reads it.
    Stored,
    /// The values that filters see: masked and scaled.
    Decoded,
}

/// Writes a selection in NumPy's `.npy` format, which never needs pickling to load.
pub fn write_npy(
    selection: &Selection<'_>,
    content: NpyContent,
    out: &mut dyn Write,
) -> Result<(), ArrayError> {
    selection
        .object()
        .property(Property::Shape)
        .ok_or(ArrayError::NullDataspace)?;
    if !selection.members().is_empty() {
        return write_members(selection, out);
    }
    let values = selection.values();
    if content == NpyContent::Decoded && values.is_packed() {
        return write_decoded(selection, out);
    }
    match values.stored().numpy_type() {
        Some(descr) => write_stored(&selection.as_stored()?, &descr, out),
        None => write_converted(selection, element_type(selection)?, out),
    }
}

/// Integers that no rule has changed keep their stored type.
fn write_decoded(selection: &Selection<'_>, out: &mut dyn Write) -> Result<(), ArrayError> {
    let element = element_type(selection)?;
    let values = selection.values();
    let may_be_unchanged = matches!(element, Element::Signed | Element::Unsigned)
        && values.shape() == values.stored().shape();
    if let Some(descr) = values.stored().numpy_type().filter(|_| may_be_unchanged) {
        let stored = selection.as_stored()?;
        if stored.blocks().eq(selection.blocks()) {
            return write_stored(&stored, &descr, out);
        }
    }
    write_converted(selection, element, out)
}

fn write_stored(
    selection: &Selection<'_>,
    descr: &str,
    out: &mut dyn Write,
) -> Result<(), ArrayError> {
    let mut shape = selection.shape();
    let descr = unwrap_array_types(descr, &mut shape);
    write_header(descr, &shape, out)?;
    selection
        .byte_blocks()
        .try_for_each(|bytes| Ok(out.write_all(&bytes?)?))
}

/// NumPy cannot load elements that are arrays, `(BASE, (3,))`, so their axes join the shape, as in h5py.
fn unwrap_array_types<'a>(mut descr: &'a str, shape: &mut Vec<u64>) -> &'a str {
    while let Some((base, lengths)) = descr
        .strip_prefix('(')
        .and_then(|pair| pair.rsplit_once(", ("))
    {
        shape.extend(
            lengths
                .split(',')
                .filter_map(|length| length.parse::<u64>().ok()),
        );
        descr = base;
    }
    descr
}

/// A type for elements that are not written as they are stored.
#[derive(Clone, Copy)]
enum Element {
    Bool,
    Signed,
    Unsigned,
    Single,
    Double,
    Text { longest: usize },
}

impl Element {
    /// The narrowest type that holds the earlier elements and this one.
    fn widened(earlier: Option<Self>, value: &Value<'_>) -> Result<Self, ArrayError> {
        Ok(match (earlier, value) {
            (Some(Self::Text { longest }), Value::Text(text)) => Self::Text {
                longest: text.chars().count().max(longest),
            },
            (None, Value::Text(text)) => Self::Text {
                longest: text.chars().count().max(1),
            },
            (None | Some(Self::Bool), Value::Bool(_)) => Self::Bool,
            // NaN, which stands for a missing number, fits a float of any width.
            (Some(float @ Self::Single), Value::Float(number, _)) if number.is_nan() => float,
            (None | Some(Self::Single), Value::Float(_, Width::Half | Width::Single)) => {
                Self::Single
            }
            (None | Some(Self::Signed), Value::Int(number)) if i64::try_from(*number).is_ok() => {
                Self::Signed
            }
            (None | Some(Self::Signed | Self::Unsigned), Value::Int(number))
                if u64::try_from(*number).is_ok() =>
            {
                Self::Unsigned
            }
            (_, Value::Int(_) | Value::Float(..)) => Self::Double,
            _ => return Err(ArrayError::NeedsPickling),
        })
    }

    fn descr(self) -> String {
        match self {
            Self::Bool => "'|b1'".to_owned(),
            Self::Signed => "'<i8'".to_owned(),
            Self::Unsigned => "'<u8'".to_owned(),
            Self::Single => "'<f4'".to_owned(),
            Self::Double => "'<f8'".to_owned(),
            Self::Text { longest } => format!("'<U{longest}'"),
        }
    }

    fn write(self, value: &Value<'_>, out: &mut dyn Write) -> io::Result<()> {
        let float = value.as_f64().unwrap_or(f64::NAN);
        match self {
            Self::Signed | Self::Unsigned => {
                out.write_all(&value.as_int().unwrap_or(0).to_le_bytes()[..8])
            }
            Self::Bool => out.write_all(&[u8::from(float != 0.0)]),
            Self::Single => out.write_all(&(float as f32).to_le_bytes()),
            Self::Double => out.write_all(&float.to_le_bytes()),
            Self::Text { longest } => {
                let padded = value
                    .as_text()
                    .unwrap_or_default()
                    .chars()
                    .chain(std::iter::repeat('\0'))
                    .take(longest);
                out.write_all(
                    &padded
                        .flat_map(|character| u32::from(character).to_le_bytes())
                        .collect::<Vec<_>>(),
                )
            }
        }
    }
}

/// A type that holds every element. The header has to name it, so finding it takes a pass of its own.
fn element_type(selection: &Selection<'_>) -> Result<Element, ArrayError> {
    let mut element = None;
    for block in selection.blocks() {
        for value in block? {
            element = Some(Element::widened(element, &value)?);
        }
    }
    let is_numeric = selection.values().is_numeric();
    Ok(element.unwrap_or(if is_numeric {
        Element::Double
    } else {
        Element::Text { longest: 1 }
    }))
}

fn write_converted(
    selection: &Selection<'_>,
    element: Element,
    out: &mut dyn Write,
) -> Result<(), ArrayError> {
    write_header(&element.descr(), &selection.shape(), out)?;
    for block in selection.blocks() {
        block?
            .iter()
            .try_for_each(|value| element.write(value, out))?;
    }
    Ok(())
}

/// Writes some members of a compound dataset as a structured array.
fn write_members(selection: &Selection<'_>, out: &mut dyn Write) -> Result<(), ArrayError> {
    let names = selection.members();
    let for_each_member = |visit: &mut dyn FnMut(usize, &Value<'_>) -> Result<(), ArrayError>| {
        selection.blocks().try_for_each(|block| {
            block?.iter().try_for_each(|record| {
                let mut members = names
                    .iter()
                    .filter_map(|name| record.member(name))
                    .enumerate();
                members.try_for_each(|(column, member)| visit(column, member))
            })
        })
    };
    let mut types = vec![None; names.len()];
    for_each_member(&mut |column, member| {
        types[column] = Some(Element::widened(types[column], member)?);
        Ok(())
    })?;
    let types: Vec<_> = types
        .into_iter()
        .map(|element| element.unwrap_or(Element::Double))
        .collect();
    let field = |(name, element): (&String, &Element)| {
        format!("({}, {}),", Value::from(&**name).to_json(), element.descr())
    };
    let fields: String = names.iter().zip(&types).map(field).collect();
    write_header(&format!("[{fields}]"), &selection.shape(), out)?;
    for_each_member(&mut |column, member| Ok(types[column].write(member, out)?))
}

fn write_header(descr: &str, shape: &[u64], out: &mut dyn Write) -> io::Result<()> {
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let header = format!("{{'descr': {descr}, 'fortran_order': False, 'shape': ({shape}), }}");
    // Version 1 is what every reader knows; 3 allows UTF-8 and a long header.
    let (version, length_bytes) = if header.is_ascii() && header.len() < 65_000 {
        (1, 2)
    } else {
        (3, 4)
    };
    let prefix = 8 + length_bytes;
    let length = (prefix + header.len() + 1).next_multiple_of(64) - prefix;
    out.write_all(
        &[
            b"\x93NUMPY",
            &[version, 0][..],
            &length.to_le_bytes()[..length_bytes],
        ]
        .concat(),
    )?;
    writeln!(out, "{header}{}", " ".repeat(length - header.len() - 1))
}
