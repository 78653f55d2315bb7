//! Values in Python's pickle format.
//!
//! A search can keep millions of matches whose attributes nobody looks at. As a pickle, those take one allocation and a
//! fifth of the memory, and Python has the decoder already.

use h5q_engine::Value;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyBytes;

// The opcodes, by their names in `pickletools`.
const MARK: u8 = b'(';
const STOP: u8 = b'.';
const NONE: u8 = b'N';
const NEWTRUE: u8 = 0x88;
const NEWFALSE: u8 = 0x89;
const BININT1: u8 = b'K';
const LONG1: u8 = 0x8a;
const BINFLOAT: u8 = b'G';
const SHORT_BINUNICODE: u8 = 0x8c;
const BINUNICODE8: u8 = 0x8d;
const LIST: u8 = b'l';
const TUPLE: u8 = b't';
const DICT: u8 = b'd';

/// Plain data that this module has written. It has no opcode that imports or calls anything.
pub(crate) struct Pickle(Box<[u8]>);

impl Pickle {
    /// A dict of what [`to_python`](crate::convert::to_python) gives. The flag of an entry makes its list a tuple.
    pub(crate) fn of_dict<'a>(
        entries: impl Iterator<Item = (&'a str, &'a Value<'static>, bool)>,
    ) -> Self {
        let mut out = Vec::with_capacity(256);
        out.push(MARK);
        for (name, value, is_tuple) in entries {
            write_text(name, &mut out);
            write_value(value, if is_tuple { TUPLE } else { LIST }, &mut out);
        }
        out.extend([DICT, STOP]);
        Self(out.as_slice().into())
    }

    pub(crate) fn load<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        static LOADS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        LOADS
            .import(py, "pickle", "loads")?
            .call1((PyBytes::new(py, &self.0),))
    }
}

fn write_value(value: &Value<'_>, list_opcode: u8, out: &mut Vec<u8>) {
    match value {
        Value::Null => out.push(NONE),
        Value::Bool(truth) => out.push(if *truth { NEWTRUE } else { NEWFALSE }),
        Value::Int(number) => write_integer(*number, out),
        Value::Float(number, width) => {
            out.push(BINFLOAT);
            out.extend(width.shortest(*number).to_be_bytes());
        }
        Value::Text(text) | Value::Member(text, _) => write_text(text, out),
        Value::List(items) => {
            out.push(MARK);
            items.iter().for_each(|item| write_value(item, LIST, out));
            out.push(list_opcode);
        }
        Value::Object(members) => {
            out.push(MARK);
            for (name, member) in members {
                write_text(name, out);
                write_value(member, LIST, out);
            }
            out.push(DICT);
        }
    }
}

fn write_integer(number: i128, out: &mut Vec<u8>) {
    if let Ok(byte) = u8::try_from(number) {
        return out.extend([BININT1, byte]);
    }
    let length = if i32::try_from(number).is_ok() { 4 } else { 16 };
    out.extend([LONG1, length]);
    out.extend(&number.to_le_bytes()[..length.into()]);
}

fn write_text(text: &str, out: &mut Vec<u8>) {
    match u8::try_from(text.len()) {
        Ok(length) => out.extend([SHORT_BINUNICODE, length]),
        Err(_) => {
            out.push(BINUNICODE8);
            out.extend((text.len() as u64).to_le_bytes());
        }
    }
    out.extend(text.as_bytes());
}
