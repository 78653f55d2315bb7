//! Datatypes as NumPy sees them.

use h5q_core::Value;

use crate::datatype::{Class, Datatype, Field, Padding};
use crate::number::Order;

impl Datatype {
    /// The `itemsize` of h5py's array, in which whatever has variable length is a pointer.
    pub(crate) fn item_size(&self) -> usize {
        match self.class {
            Class::Sequence(_) | Class::Reference(_) => 8,
            _ => self.memory_size(),
        }
    }

    fn memory_size(&self) -> usize {
        match &self.class {
            Class::VariableText(_) => 8,
            Class::Sequence(_) => 16,
            Class::Array(_, base) => (self.size / base.size).saturating_mul(base.memory_size()),
            Class::Compound(fields) => fields.iter().fold(self.size, |size, field| {
                size.saturating_add(field.datatype.memory_size())
                    .saturating_sub(field.datatype.size)
            }),
            _ => self.size,
        }
    }

    /// The Python literal that describes the stored bytes in a `.npy` header, if there is one.
    pub fn numpy_type(&self) -> Option<String> {
        let code = |order, kind, size| {
            Some(format!(
                "'{}{kind}{size}'",
                if order == Order::Big { '>' } else { '<' }
            ))
        };
        match &self.class {
            Class::Enum(..) if self.is_bool() && self.size == 1 => Some("'|b1'".to_owned()),
            Class::Integer(integer) | Class::Bitfield(integer) | Class::Enum(integer, _)
                if integer.is_plain(self.size) =>
            {
                code(
                    integer.order,
                    if integer.signed { 'i' } else { 'u' },
                    self.size,
                )
            }
            Class::Float(float) => {
                let x87 =
                    cfg!(target_arch = "x86_64") && self.size == 16 && float.mantissa_bits == 64;
                code(float.order, 'f', self.size).filter(|_| x87 || float.ieee(self.size).is_some())
            }
            Class::Text(Padding::Terminator | Padding::Nuls) => Some(format!("'|S{}'", self.size)),
            Class::WideText(order) => code(*order, 'U', self.size / 4),
            Class::Opaque => Some(format!("'|V{}'", self.size)),
            Class::Array(shape, base) => Some(format!(
                "({}, ({}))",
                base.numpy_type()?,
                shape
                    .iter()
                    .map(|length| format!("{length},"))
                    .collect::<String>()
            )),
            Class::Compound(fields) => match self
                .complex_part()
                .filter(|part| fields[1].offset == part.size && 2 * part.size == self.size)
            {
                Some(
                    part @ Self {
                        class: Class::Float(float),
                        ..
                    },
                ) => part.numpy_type().and(code(float.order, 'c', self.size)),
                _ => self.numpy_record(fields),
            },
            _ => None,
        }
    }

    /// Zeroes what follows the terminator of fixed text, which NumPy would take for more text.
    pub fn clear_behind_terminators(&self, elements: &mut [u8]) {
        match &self.class {
            Class::Text(Padding::Terminator) => {
                for text in elements.chunks_exact_mut(self.size) {
                    let end = memchr::memchr(0, text).unwrap_or(text.len());
                    text[end..].fill(0);
                }
            }
            Class::Array(_, base) => base.clear_behind_terminators(elements),
            Class::Compound(fields) => {
                for field in fields.iter().filter(|field| !field.datatype.is_numeric()) {
                    for element in elements.chunks_exact_mut(self.size) {
                        field.datatype.clear_behind_terminators(
                            &mut element[field.offset..][..field.datatype.size],
                        );
                    }
                }
            }
            _ => {}
        }
    }

    /// Fields in the order of their offsets, with nameless ones for the gaps.
    fn numpy_record(&self, fields: &[Field]) -> Option<String> {
        let gap = |length: usize| {
            if length == 0 {
                String::new()
            } else {
                format!("('', '|V{length}'), ")
            }
        };
        let mut fields: Vec<&Field> = fields.iter().collect();
        fields.sort_by_key(|field| field.offset);
        let mut record = String::new();
        let mut end = 0;
        for field in fields {
            record += &gap(field.offset.checked_sub(end)?);
            record += &format!(
                "({}, {}), ",
                Value::from(&*field.name).to_json(),
                field.datatype.numpy_type()?
            );
            end = field.offset + field.datatype.size;
        }
        Some(format!("[{record}{}]", gap(self.size - end)))
    }
}
