//! `$sha256`: a hash of the elements in row-major order, which does not depend on how they are stored.

use std::ops::Range;

use sha2::{Digest, Sha256};

use super::dataset::Values;
use super::tasks::{Batch, Order, Unwritten};
use crate::array::Slab;
use crate::block::{Block, ByteOrder, Column};
use crate::{Fault, FaultKind, Property, Subject, Value, Width};

/// A dataset that was never written can claim any shape, and hashing that would never end.
const MAX_ELEMENTS: u64 = 1 << 40;

pub(crate) fn sha256(stored: &Values<'_>) -> Result<String, Fault> {
    let whole = Slab::whole(stored.shape());
    if whole.element_count() > MAX_ELEMENTS {
        return Err(Fault::new(
            FaultKind::Limit,
            "the dataset has more than the limit of 2^40 elements for a hash",
        ));
    }
    let mut hash = Sha256::new();
    // Opaque elements are hashed by their stored bytes, and not by the hex digits that they read as.
    if stored
        .subject
        .property(Property::Dtype)
        .is_some_and(|dtype| dtype.as_text() == Some("opaque"))
    {
        whole
            .blocks(stored.block_length())
            .try_for_each(|slab| stored.stored_bytes(&slab).map(|bytes| hash.update(bytes)))?;
    } else {
        let encode = |Batch { mut block, .. }, _: &Subject<'_>| {
            let mut bytes = Vec::new();
            block.decode_members();
            append(&block, 0..block.len(), &mut bytes);
            Ok::<_, Fault>(bytes)
        };
        stored.scan(
            &whole,
            Order::RowMajor,
            Unwritten::Expanded,
            encode,
            |bytes| {
                hash.update(bytes);
                Ok(())
            },
        )?;
    }
    Ok(hash
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect())
}

/// Numbers are little-endian, a text is its UTF-8 and a NUL, and a record is its members in order.
fn append(block: &Block, elements: Range<usize>, out: &mut Vec<u8>) {
    match block.column() {
        Column::Numbers(numbers) if block.width() != Width::Half => {
            let (size, start) = (numbers.number_type().size(), out.len());
            out.extend_from_slice(&numbers.as_bytes()[elements.start * size..elements.end * size]);
            if ByteOrder::NATIVE == ByteOrder::Big {
                out[start..].chunks_mut(size).for_each(<[u8]>::reverse);
            }
        }
        Column::Lists(lists) => {
            elements.for_each(|list| append(lists.items(), lists.range(list), out))
        }
        Column::Records(records) => {
            let members: Vec<_> = (0..records.names().len())
                .map(|index| records.member(index))
                .collect();
            elements.for_each(|row| {
                members
                    .iter()
                    .for_each(|member| append(member, row..row + 1, out))
            });
        }
        _ => elements.for_each(|index| append_value(&block.get(index), out)),
    }
}

fn append_value(value: &Value<'_>, out: &mut Vec<u8>) {
    match value {
        Value::Float(number, Width::Half) => out.extend(half::f16::from_f64(*number).to_le_bytes()),
        Value::Float(number, Width::Single) => out.extend((*number as f32).to_le_bytes()),
        Value::Float(number, Width::Double) => out.extend(number.to_le_bytes()),
        Value::Bool(truth) => out.push((*truth).into()),
        Value::Int(number) | Value::Member(_, number) => out.extend(number.to_le_bytes()),
        Value::Text(text) => out.extend(text.bytes().chain([0])),
        Value::Null => out.push(0),
        Value::List(items) => items.iter().for_each(|item| append_value(item, out)),
        Value::Object(members) => members
            .iter()
            .for_each(|(_, member)| append_value(member, out)),
    }
}
