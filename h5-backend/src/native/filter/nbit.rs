//! The n-bit filter, which keeps only the significant bits of each number.
//!
//! Its settings describe the element's type all over again, so that the filter needs nothing else.

use super::bits::Bits;
use super::framing::corrupt;
use crate::Result;
use crate::model::dataset::Filter;
use crate::model::limits::{self, zeroed};
use crate::model::number::Order;

const NUMBER_CLASS: u32 = 1;
const ARRAY_CLASS: u32 = 2;
const COMPOUND_CLASS: u32 = 3;
const UNPACKED_CLASS: u32 = 4;

/// A part of the element, and how it was packed.
struct Part {
    size: usize,
    packing: Packing,
}

enum Packing {
    Number {
        order: Order,
        precision: u32,
        bit_offset: u32,
    },
    Array(Box<Part>),
    /// Each member with its offset.
    Compound(Vec<(usize, Part)>),
    /// Text and the like, of which every byte is kept.
    Whole,
}

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    let [_setting_count, is_unchanged, count, description @ ..] = &filter.settings[..] else {
        return Err(corrupt());
    };
    if *is_unchanged != 0 {
        return Ok(bytes);
    }
    let element = Part::parse(&mut description.iter().copied(), 0)?;
    let length = element
        .size
        .checked_mul(*count as usize)
        .filter(|&length| length <= room);
    let mut out = zeroed(length.ok_or_else(corrupt)?)?;
    let mut bits = Bits::new(&bytes);
    out.chunks_exact_mut(element.size)
        .try_for_each(|room| element.unpack(&mut bits, room))?;
    Ok(out)
}

impl Part {
    fn parse(settings: &mut impl Iterator<Item = u32>, depth: usize) -> Result<Self> {
        limits::check_nesting(depth)?;
        let class = next(settings)?;
        let size = next(settings)? as usize;
        let packing = match class {
            NUMBER_CLASS => Packing::Number {
                order: if next(settings)? == 0 {
                    Order::Little
                } else {
                    Order::Big
                },
                precision: next(settings)?,
                bit_offset: next(settings)?,
            },
            ARRAY_CLASS => Packing::Array(Box::new(Self::parse(settings, depth + 1)?)),
            COMPOUND_CLASS => {
                let members = (0..next(settings)?)
                    .map(|_| Ok((next(settings)? as usize, Self::parse(settings, depth + 1)?)));
                Packing::Compound(members.collect::<Result<_>>()?)
            }
            UNPACKED_CLASS => Packing::Whole,
            _ => return Err(corrupt()),
        };
        Some(Self { size, packing })
            .filter(Self::is_sound)
            .ok_or_else(corrupt)
    }

    /// Whether the part lies within its size, and takes up at least one bit.
    fn is_sound(&self) -> bool {
        let fits = match &self.packing {
            Packing::Number {
                precision,
                bit_offset,
                ..
            } => {
                *precision > 0
                    && self.size <= 16
                    && *precision as usize + *bit_offset as usize <= 8 * self.size
            }
            Packing::Array(base) => base.size <= self.size,
            Packing::Compound(members) => {
                !members.is_empty()
                    && members
                        .iter()
                        .all(|(offset, member)| offset + member.size <= self.size)
            }
            Packing::Whole => true,
        };
        fits && self.size > 0
    }

    fn unpack(&self, bits: &mut Bits<'_>, out: &mut [u8]) -> Result<()> {
        match &self.packing {
            Packing::Number {
                order,
                precision,
                bit_offset,
            } => {
                let high = u128::from(bits.take(precision.saturating_sub(64))?);
                let low = u128::from(bits.take(*precision.min(&64))?);
                order.store((high << 64 | low) << bit_offset, out);
                Ok(())
            }
            Packing::Array(base) => out
                .chunks_exact_mut(base.size)
                .try_for_each(|room| base.unpack(bits, room)),
            Packing::Compound(members) => members.iter().try_for_each(|(offset, member)| {
                member.unpack(bits, &mut out[*offset..][..member.size])
            }),
            Packing::Whole => out
                .iter_mut()
                .try_for_each(|byte| bits.take(8).map(|taken| *byte = taken as u8)),
        }
    }
}

fn next(settings: &mut impl Iterator<Item = u32>) -> Result<u32> {
    settings.next().ok_or_else(corrupt)
}
