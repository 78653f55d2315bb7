//! From a run of stored elements to a typed block.

use std::sync::Arc;

use h5q_core::Width;
use h5q_core::data::{
    Block, ByteOrder, MemberDecoder, NumberType, Numbers, Presentation, RecordType, Records, Texts,
};

use crate::Result;
use crate::datatype::{Class, Datatype, Field};
use crate::decode::{Decoder, Indirect, Nowhere};
use crate::limits::{self, MAX_CHUNK_BYTES};
use crate::number::{Integer, Order};

/// A datatype, prepared once for turning many runs of elements into blocks.
pub struct BlockType {
    datatype: Datatype,
    kind: Kind,
}

enum Kind {
    /// Numbers that need at most their bytes swapped.
    Machine(NumberType, ByteOrder, Presentation),
    /// The members that point into the file are decoded at once, and the others when they are asked for.
    Compound(Arc<RecordType>, Vec<IndirectMember>),
    /// An array or a sequence of the inner type.
    Lists(Box<BlockType>),
    /// Anything that is decoded element by element: text, references and odd numbers.
    Scalars,
}

struct IndirectMember {
    position: usize,
    offset: usize,
    block_type: BlockType,
}

impl BlockType {
    /// Prepares a datatype.
    pub fn new(datatype: &Datatype) -> Self {
        let kind = match &datatype.class {
            Class::Compound(fields) => compound(datatype.size, fields),
            Class::Array(_, base) | Class::Sequence(base) => Kind::Lists(Box::new(Self::new(base))),
            _ => machine(datatype).unwrap_or(Kind::Scalars),
        };
        Self {
            datatype: datatype.clone(),
            kind,
        }
    }

    /// `count` elements, whose stored bytes `fill` writes into a zeroed buffer.
    ///
    /// # Errors
    ///
    /// Fails if `fill` or `indirect` does, or the elements are too large.
    pub fn read(
        &self,
        count: u64,
        indirect: &impl Indirect,
        fill: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<Block> {
        let length = limits::check(
            "the slab",
            count.saturating_mul(self.datatype.size as u64),
            MAX_CHUNK_BYTES,
        )?;
        if let Kind::Machine(number_type, order, presentation) = &self.kind {
            return Ok(Block::from_stored(
                Numbers::read(*number_type, *order, count as usize, fill)?,
                presentation,
            ));
        }
        let mut bytes = limits::zeroed(length)?;
        fill(&mut bytes)?;
        self.decode(bytes, &mut Decoder::new(indirect))
    }

    /// A block without elements that shows their type.
    pub fn empty_block(&self) -> Block {
        self.decode(Vec::new(), &mut Decoder::new(&Nowhere))
            .unwrap_or_default()
    }

    /// The member of this type at `offset` in each of some records of `stride` bytes.
    fn gather(
        &self,
        records: &[u8],
        stride: usize,
        offset: usize,
        decoder: &mut Decoder<'_, impl Indirect>,
    ) -> Result<Block> {
        if let Kind::Machine(number_type, order, presentation) = &self.kind {
            return Ok(Block::from_stored(
                Numbers::gather(*number_type, *order, records, stride, offset),
                presentation,
            ));
        }
        let mut bytes = Vec::with_capacity(records.len() / stride * self.datatype.size);
        for record in records.chunks_exact(stride) {
            bytes.extend_from_slice(&record[offset..][..self.datatype.size]);
        }
        self.decode(bytes, decoder)
    }

    fn decode(
        &self,
        mut bytes: Vec<u8>,
        decoder: &mut Decoder<'_, impl Indirect>,
    ) -> Result<Block> {
        let size = self.datatype.size;
        match (&self.kind, &self.datatype.class) {
            (Kind::Machine(NumberType::U8, _, Presentation::Plain), _) => Ok(bytes.into()),
            (Kind::Machine(..), _) => self.gather(&bytes, size, 0, decoder),
            (Kind::Compound(record_type, indirect_members), _) => {
                let decode = |member: &IndirectMember| {
                    Ok((
                        member.position,
                        member
                            .block_type
                            .gather(&bytes, size, member.offset, decoder)?,
                    ))
                };
                let decoded: Vec<_> = indirect_members.iter().map(decode).collect::<Result<_>>()?;
                self.datatype.clear_behind_terminators(&mut bytes);
                let mut records = Records::new(Arc::clone(record_type), bytes);
                decoded
                    .into_iter()
                    .for_each(|(position, block)| records.set_member(position, block));
                Ok(records.into())
            }
            (Kind::Lists(base), Class::Array(shape, _)) => {
                let count = bytes.len() / size;
                Ok(base.decode(bytes, decoder)?.into_arrays(count, shape))
            }
            (Kind::Lists(base), _) => {
                let item_size = base.datatype.size;
                let sequences = bytes
                    .chunks_exact(size)
                    .map(|descriptor| decoder.sequence(descriptor, item_size));
                let sequences: Vec<_> = sequences.collect::<Result<_>>()?;
                let items = sequences
                    .iter()
                    .map(|items| &**items)
                    .collect::<Vec<_>>()
                    .concat();
                Ok(base
                    .decode(items, decoder)?
                    .into_lists(sequences.iter().map(|items| items.len() / item_size)))
            }
            (Kind::Scalars, _) => self.scalars(&bytes, decoder),
        }
    }

    fn scalars(&self, bytes: &[u8], decoder: &mut Decoder<'_, impl Indirect>) -> Result<Block> {
        let datatype = &self.datatype;
        let values = bytes
            .chunks_exact(datatype.size)
            .map(|element| decoder.element(datatype, element));
        if !datatype.is_numeric() {
            let (mut texts, mut is_null) = (Texts::default(), Vec::new());
            for value in values {
                let value = value?;
                texts.push(value.as_text().unwrap_or_default());
                is_null.push(value.as_text().is_none());
            }
            let mut block = Block::from(texts);
            block.set_missing(&is_null);
            return Ok(block);
        }
        let values: Vec<_> = values
            .map(|value| Ok(value?.into_owned()))
            .collect::<Result<_>>()?;
        Ok(match datatype.class {
            Class::Float(float) => {
                let floats: Vec<f64> = values.iter().filter_map(h5q_core::Value::as_f64).collect();
                Block::floats(floats.into(), float.width(datatype.size))
            }
            // An integer of, say, 12 bits comes in the type of its container, like one that fills it.
            Class::Integer(integer)
            | Class::Bitfield(integer)
            | Class::Time(integer)
            | Class::Enum(integer, _)
                if let Some(container) = NumberType::integer(datatype.size, integer.signed) =>
            {
                let bits: Vec<i64> = values
                    .iter()
                    .map(|value| value.as_int().unwrap_or(0) as i64)
                    .collect();
                Block::from_stored(Numbers::from(bits).cast(container), &presentation(datatype))
            }
            _ => Block::from_values(values),
        })
    }
}

fn compound(size: usize, fields: &[Field]) -> Kind {
    let mut indirect_members = Vec::new();
    let member = |(position, field): (usize, &Field)| {
        let (offset, block_type) = (field.offset, BlockType::new(&field.datatype));
        let decoder: Option<MemberDecoder> = if field.datatype.is_indirect() {
            indirect_members.push(IndirectMember {
                position,
                offset,
                block_type,
            });
            None
        } else {
            Some(Box::new(move |records| {
                let member =
                    block_type.gather(records, size, offset, &mut Decoder::unlimited(&Nowhere));
                member.expect("only reading from the file and the decoder's limit can fail")
            }))
        };
        (field.name.clone(), decoder)
    };
    let members = fields.iter().enumerate().map(member).collect();
    Kind::Compound(RecordType::new(size, members), indirect_members)
}

fn machine(datatype: &Datatype) -> Option<Kind> {
    let byte_order = |order| {
        if order == Order::Little {
            ByteOrder::Little
        } else {
            ByteOrder::Big
        }
    };
    let of_integer = |integer: Integer| {
        let number_type = NumberType::integer(datatype.size, integer.signed)
            .filter(|_| integer.is_plain(datatype.size))?;
        Some(Kind::Machine(
            number_type,
            byte_order(integer.order),
            presentation(datatype),
        ))
    };
    match datatype.class {
        Class::Integer(integer)
        | Class::Bitfield(integer)
        | Class::Time(integer)
        | Class::Enum(integer, _) => of_integer(integer),
        Class::Float(float) => {
            let (number_type, presentation) = match float.ieee(datatype.size)? {
                Width::Half => (NumberType::U16, Presentation::Half),
                Width::Single => (NumberType::F32, Presentation::Plain),
                Width::Double => (NumberType::F64, Presentation::Plain),
            };
            Some(Kind::Machine(
                number_type,
                byte_order(float.order),
                presentation,
            ))
        }
        _ => None,
    }
}

fn presentation(datatype: &Datatype) -> Presentation {
    match &datatype.class {
        Class::Enum(..) if datatype.is_bool() => Presentation::Bool,
        Class::Enum(_, members) => Presentation::Enum(members.as_slice().into()),
        Class::Time(_) if datatype.size == 8 => Presentation::Timeval,
        _ => Presentation::Plain,
    }
}
