//! The fill value, from its JSON to the bytes of one element.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use h5q_arrays::Result;
use h5q_arrays::datatype::{Class, Datatype};
use h5q_arrays::decode::Decoder;
use h5q_arrays::limits::zeroed;
use h5q_core::Value;

use crate::json::invalid;
use crate::texts::{self, Heap};

/// What an element is that was never written.
#[derive(Clone)]
pub(crate) struct Fill {
    pub(crate) element: Vec<u8>,
    /// For text of variable length, what the element points at. Each [`Heap`] starts with it.
    pub(crate) text: Vec<u8>,
}

impl Fill {
    /// `holds_bytes` tells bytes of variable length, which are in base64, from text.
    pub(crate) fn new(
        stored: &Value<'_>,
        datatype: &Datatype,
        is_time: bool,
        holds_bytes: bool,
    ) -> Result<Self> {
        if datatype.is_indirect() {
            // Zarr 2 gave text the fill value 0 by default.
            let text = stored.as_text().unwrap_or_default();
            let text = if holds_bytes {
                bytes_of(text)
            } else {
                text.into()
            };
            return Ok(Self {
                element: texts::descriptor(0..text.len()).into(),
                text,
            });
        }
        let not_a_time = Value::Int(i64::MIN.into());
        let is_not_a_time = is_time && *stored == Value::Null
            || stored.as_text() == Some("NaT") && datatype.is_numeric();
        let mut element = zeroed(datatype.size)?;
        write(
            if is_not_a_time { &not_a_time } else { stored },
            datatype,
            &mut element,
        )
        .ok_or_else(|| invalid("fill_value", stored))?;
        Ok(Self {
            element,
            text: Vec::new(),
        })
    }

    pub(crate) fn value(&self, datatype: &Datatype) -> Result<Value<'static>> {
        let value = Decoder::new(&Heap(&self.text)).element(datatype, &self.element)?;
        Ok(value.into_owned())
    }
}

/// Bytes are in base64, but early writers stored them as they are.
fn bytes_of(text: &str) -> Vec<u8> {
    BASE64_STANDARD.decode(text).unwrap_or_else(|_| text.into())
}

fn write_start(bytes: &[u8], out: &mut [u8]) -> Option<()> {
    out.get_mut(..bytes.len())
        .map(|start| start.copy_from_slice(bytes))
}

/// Writes one element into a zeroed buffer. `None` if the value is not of this type.
fn write(value: &Value<'_>, datatype: &Datatype, out: &mut [u8]) -> Option<()> {
    // This also reads "NaN" and "-Infinity".
    let as_float = || value.as_f64().or_else(|| value.as_text()?.parse().ok());
    match (&datatype.class, value) {
        (_, Value::Null | Value::Int(0)) => {}
        (Class::Integer(integer) | Class::Enum(integer, _), _) => {
            let exact = value.as_int().or_else(|| value.as_text()?.parse().ok());
            let number =
                exact.or_else(|| Some(as_float().filter(|float| float.fract() == 0.0)? as i128))?;
            (integer.clip(number) == number).then(|| integer.write(number, out))?;
        }
        (Class::Float(float), Value::Text(text)) if let Some(bits) = text.strip_prefix("0x") => {
            float.order.store(u128::from_str_radix(bits, 16).ok()?, out);
        }
        (Class::Float(float), _) => float.write(as_float()?, out),
        (Class::WideText(order), Value::Text(text)) => {
            for (character, room) in text.chars().zip(out.chunks_exact_mut(4)) {
                order.store(u32::from(character).into(), room);
            }
        }
        (_, Value::Text(text)) => write_start(&bytes_of(text), out)?,
        (Class::Opaque, Value::List(bytes)) => {
            let byte = |byte: &Value<'_>| u8::try_from(byte.as_int()?).ok();
            write_start(&bytes.iter().map(byte).collect::<Option<Vec<_>>>()?, out)?;
        }
        (Class::Compound(fields), Value::List(_) | Value::Object(_)) => {
            for (position, field) in fields.iter().enumerate() {
                let member = match value {
                    Value::List(members) => members.get(position),
                    _ => value.member(&field.name),
                };
                write(
                    member?,
                    &field.datatype,
                    &mut out[field.offset..][..field.datatype.size],
                )?;
            }
        }
        _ => return None,
    }
    Some(())
}
