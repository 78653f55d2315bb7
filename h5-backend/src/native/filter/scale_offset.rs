//! The scale-offset filter: each number's distance from the chunk's least, in as few bits as that needs.

use super::bits::Bits;
use super::framing::{corrupt, take, take_array};
use crate::model::dataset::Filter;
use crate::model::limits::zeroed;
use crate::model::number::{Order, little_endian};
use crate::{Result, unsupported};

/// How numbers were turned into integers.
const DECIMAL_SCALING: u32 = 0;
const INTEGER: u32 = 2;

pub(super) fn undo(filter: &Filter, bytes: Vec<u8>, room: usize) -> Result<Vec<u8>> {
    let &[
        method,
        factor,
        count,
        _class,
        size,
        _sign,
        order,
        has_fill,
        ref fill_words @ ..,
    ] = &filter.settings[..]
    else {
        return Err(corrupt());
    };
    let size = size as usize;
    match (method, size) {
        (INTEGER, 1 | 2 | 4 | 8) if factor as usize == 8 * size => return Ok(bytes),
        (INTEGER, 1 | 2 | 4 | 8) | (DECIMAL_SCALING, 4 | 8) => {}
        _ => {
            return Err(unsupported(format_args!(
                "method {method} for numbers of {size} bytes is not supported"
            )));
        }
    }
    let mut packed = &bytes[..];
    let width = u32::from_le_bytes(take_array(&mut packed)?);
    let [least_size, least_bytes @ ..] = take_array::<17>(&mut packed)?;
    let least = little_endian(&least_bytes[..usize::from(least_size).min(8)]) as u64;
    if width as usize > 8 * size || count as usize * size > room {
        return Err(corrupt());
    }
    let order = if order == 0 {
        Order::Little
    } else {
        Order::Big
    };
    let mut out = zeroed(count as usize * size)?;
    if width as usize == 8 * size {
        // Packing would have gained nothing, so the numbers stand as the writer's machine had them.
        for element in out.chunks_exact_mut(size) {
            order.store(little_endian(take(&mut packed, size)?), element);
        }
        return Ok(out);
    }
    let fill = fill_words
        .iter()
        .take(2)
        .rfold(0, |bits, &word| bits << 32 | u64::from(word));
    let fill_marker = (has_fill == 1).then_some((1 << width) - 1);
    let scale = 10_f64.powi(factor as i32);
    let mut bits = Bits::new(packed);
    for element in out.chunks_exact_mut(size) {
        let number = match bits.take(width)? {
            distance if Some(distance) == fill_marker => fill,
            distance if method == INTEGER => distance.wrapping_add(least),
            distance if size == 4 => (distance as f32 / scale as f32
                + f32::from_bits(least as u32))
            .to_bits()
            .into(),
            distance => (distance as f64 / scale + f64::from_bits(least)).to_bits(),
        };
        order.store(number.into(), element);
    }
    Ok(out)
}
