//! The data types: NumPy's type strings in Zarr 2, and the names of Zarr 3 and of zarr-python's extensions.

use h5q_arrays::datatype::{Class, Datatype, Field, Padding};
use h5q_arrays::number::{Float, Integer, Order};
use h5q_arrays::{Result, limits, unsupported};
use h5q_core::{Fault, Value};

use crate::json::{field, invalid, items, lengths, named};
use crate::texts::DESCRIPTOR_BYTES;

const MAX_ELEMENT_BYTES: u64 = 64 << 20;

fn unknown(name: &Value<'_>) -> Fault {
    let name: String = name.to_string().chars().take(80).collect();
    unsupported(format_args!("the data type {name} is not supported"))
}

pub(crate) fn variable_text() -> Datatype {
    Datatype {
        size: DESCRIPTOR_BYTES,
        class: Class::VariableText(Padding::None),
    }
}

/// A type by NumPy's letter for its kind, and its size in bytes.
fn of_kind(kind: char, size: u64, order: Order) -> Option<Datatype> {
    let size = limits::check("an element", size, MAX_ELEMENT_BYTES).ok()?;
    let class = match (kind, size) {
        ('b', 1) => {
            let members = vec![(0, "FALSE".to_owned()), (1, "TRUE".to_owned())];
            Class::Enum(Integer::of_size(1, true, order), members)
        }
        ('i' | 'u', 1 | 2 | 4 | 8) | ('m' | 'M', 8) => {
            Class::Integer(Integer::of_size(size, kind != 'u', order))
        }
        ('f', _) => Class::Float(Float::of_size(size, order)?),
        ('c', 8 | 16) => {
            return Datatype::complex(size, of_kind('f', size as u64 / 2, order)?).ok();
        }
        ('S', _) => Class::Text(Padding::Nuls),
        ('U', _) if size.is_multiple_of(4) => Class::WideText(order),
        ('V', _) => Class::Opaque,
        _ => return None,
    };
    Datatype::new(size, class).ok()
}

/// A type string such as `<f8`, `|S3` or `<M8[ns]`.
pub(crate) fn of_type_string(text: &str, order: Option<Order>) -> Option<Datatype> {
    let order = order.unwrap_or(if text.starts_with('>') {
        Order::Big
    } else {
        Order::Little
    });
    let mut characters = text.trim_start_matches(['<', '>', '|', '=']).chars();
    let kind = characters.next()?;
    let count: u64 = characters.as_str().split('[').next()?.parse().ok()?;
    of_kind(
        kind,
        count.checked_mul(if kind == 'U' { 4 } else { 1 })?,
        order,
    )
}

/// A type's name such as `float32`.
pub(crate) fn of_name(name: &str, order: Order) -> Option<Datatype> {
    if name == "bool" {
        return of_kind('b', 1, order);
    }
    let kinds = [
        ("int", 'i'),
        ("uint", 'u'),
        ("float", 'f'),
        ("complex", 'c'),
        ("r", 'V'),
    ];
    let (bits, kind) = kinds.iter().find_map(|&(prefix, kind)| {
        Some((name.strip_prefix(prefix)?.parse::<u64>().ok()?, kind))
    })?;
    bits.is_multiple_of(8)
        .then(|| of_kind(kind, bits / 8, order))?
}

/// A type string, or a list of fields, each of which is a name, a type and perhaps a shape.
pub(crate) fn of_version_2(dtype: &Value<'_>) -> Result<Datatype> {
    if let Some(text) = dtype.as_text() {
        return of_type_string(text, None).ok_or_else(|| unknown(dtype));
    }
    record(dtype, |member| match items(member) {
        [name, dtype] => Ok((name, of_version_2(dtype)?)),
        [name, dtype, shape] => {
            let (base, lengths) = (
                of_version_2(dtype)?,
                lengths(shape).ok_or_else(|| invalid("a field's shape", shape))?,
            );
            let size = lengths.iter().fold(base.size as u64, |size, &length| {
                size.saturating_mul(length)
            });
            let size = limits::check("an element", size, MAX_ELEMENT_BYTES)?;
            Ok((
                name,
                Datatype::new(size, Class::Array(lengths.to_vec(), Box::new(base)))?,
            ))
        }
        _ => Err(invalid("a field", member)),
    })
}

pub(crate) fn of_version_3(data_type: &Value<'_>, order: Order) -> Result<Datatype> {
    let (name, configuration) = named(data_type);
    let of_length = |kind| {
        let length = field(configuration, "length_bytes").as_int()?;
        of_kind(kind, length.try_into().ok()?, order)
    };
    let found = match name {
        "string" | "bytes" | "variable_length_bytes" | "variable_length_utf8" => {
            Some(variable_text())
        }
        "null_terminated_bytes" => of_length('S'),
        "fixed_length_utf32" => of_length('U'),
        "raw_bytes" => of_length('V'),
        "numpy.datetime64" | "numpy.timedelta64" => of_kind('M', 8, order),
        "structured" | "struct" => Some(record(
            field(configuration, "fields"),
            |member| match items(member) {
                [name, data_type] => Ok((name, of_version_3(data_type, order)?)),
                _ => Ok((
                    field(member, "name"),
                    of_version_3(field(member, "data_type"), order)?,
                )),
            },
        )?),
        _ => of_name(name, order),
    };
    found.ok_or_else(|| unknown(data_type))
}

/// A record without gaps. `read` gives the name and the type of each member in a list.
fn record<'v, 'a>(
    members: &'v Value<'a>,
    read: impl Fn(&'v Value<'a>) -> Result<(&'v Value<'a>, Datatype)>,
) -> Result<Datatype> {
    let (mut fields, mut size) = (Vec::new(), 0);
    for member in items(members) {
        let (name, datatype) = read(member)?;
        let name = name
            .as_text()
            .ok_or_else(|| invalid("a field", member))?
            .to_owned();
        if datatype.is_indirect() {
            return Err(unknown(members));
        }
        let offset = size;
        size = limits::check(
            "an element",
            (size + datatype.size) as u64,
            MAX_ELEMENT_BYTES,
        )?;
        // NumPy lists the padding between fields as fields without a name.
        fields.extend((!name.is_empty()).then_some(Field {
            name,
            offset,
            datatype,
        }));
    }
    if fields.is_empty() {
        return Err(invalid("the data type", members));
    }
    Datatype::new(size, Class::Compound(fields))
}

/// The unit of NumPy's dates or durations, as CF spells it: `<M8[10s]` is `10 seconds since 1970-01-01`.
pub(crate) fn time_units(dtype: &Value<'_>) -> Option<String> {
    let (name, configuration) = named(dtype);
    let (is_date, factor, code) = match name {
        "numpy.datetime64" | "numpy.timedelta64" => {
            let factor = field(configuration, "scale_factor").as_int().unwrap_or(1);
            (
                name == "numpy.datetime64",
                factor,
                field(configuration, "unit").as_text()?,
            )
        }
        _ => {
            let (kind, unit) = name.strip_suffix(']')?.split_once("8[")?;
            let (factor, code) =
                unit.split_at(unit.find(|character: char| !character.is_ascii_digit())?);
            (kind.ends_with('M'), factor.parse().unwrap_or(1), code)
        }
    };
    let unit = match code {
        "Y" => "years",
        "M" => "months",
        "W" => "weeks",
        "D" => "days",
        "h" => "hours",
        "m" => "minutes",
        "s" => "seconds",
        "ms" => "milliseconds",
        "us" | "μs" => "microseconds",
        "ns" => "nanoseconds",
        "ps" => "picoseconds",
        "fs" => "femtoseconds",
        "as" => "attoseconds",
        _ => return None,
    };
    let factor = if factor == 1 {
        String::new()
    } else {
        format!("{factor} ")
    };
    Some(format!(
        "{factor}{unit}{}",
        if is_date { " since 1970-01-01" } else { "" }
    ))
}
