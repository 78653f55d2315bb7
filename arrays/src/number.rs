//! Integers and floats of any layout.

use h5q_core::{Value, Width};

use crate::{Result, unsupported};

const MAX_BYTES: usize = 16;

/// A byte order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    /// The lowest byte comes first.
    Little,
    /// The highest byte comes first.
    Big,
    /// Big-endian in 16-bit words that are themselves little-endian.
    Vax,
}

impl Order {
    /// All bits of a number of at most 16 bytes.
    fn load(self, bytes: &[u8]) -> u128 {
        let push = |bits: u128, byte: &u8| bits << 8 | u128::from(*byte);
        match self {
            Self::Little => little_endian(bytes),
            Self::Big => bytes.iter().fold(0, push),
            Self::Vax => bytes
                .chunks(2)
                .flat_map(|word| word.iter().rev())
                .fold(0, push),
        }
    }

    /// Writes the lowest bits of a number into at most 16 bytes.
    pub fn store(self, bits: u128, out: &mut [u8]) {
        out.copy_from_slice(&bits.to_le_bytes()[..out.len()]);
        if self != Self::Little {
            out.reverse();
        }
        if self == Self::Vax {
            out.chunks_mut(2).for_each(<[u8]>::reverse);
        }
    }
}

/// The number in these bytes, lowest first. Bytes beyond the sixteenth are lost.
#[inline]
pub fn little_endian(bytes: &[u8]) -> u128 {
    match bytes.try_into() {
        Ok(word) => u64::from_le_bytes(word).into(),
        Err(_) => bytes
            .iter()
            .rev()
            .fold(0, |bits, &byte| bits << 8 | u128::from(byte)),
    }
}

/// An integer's layout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Integer {
    /// The byte order.
    pub order: Order,
    /// Whether it is in two's complement.
    pub signed: bool,
    /// The position of its lowest bit.
    pub bit_offset: u32,
    /// How many bits count.
    pub precision: u32,
}

impl Integer {
    /// A machine integer of `size` bytes.
    pub fn of_size(size: usize, signed: bool, order: Order) -> Self {
        Self {
            order,
            signed,
            bit_offset: 0,
            precision: 8 * size as u32,
        }
    }

    pub(crate) fn fits(self, size: usize) -> Result<bool> {
        Ok(within(self.bit_offset, self.precision, checked_size(size)?))
    }

    /// Whether all of its bits count, as in a machine integer.
    pub(crate) fn is_plain(self, size: usize) -> bool {
        self.precision as usize == size * 8 && matches!(size, 1 | 2 | 4 | 8)
    }

    /// The nearest number that this type holds.
    pub fn clip(self, number: i128) -> i128 {
        let value_bits = (self.precision - u32::from(self.signed)).min(127);
        let greatest = i128::MAX >> (127 - value_bits);
        number.clamp(if self.signed { !greatest } else { 0 }, greatest)
    }

    /// Stores a number that this type holds.
    pub fn write(self, number: i128, out: &mut [u8]) {
        let bits = number as u128 & u128::MAX >> (128 - self.precision);
        self.order.store(bits << self.bit_offset, out);
    }

    /// An unsigned number of 2^127 or more saturates.
    pub fn read(self, bytes: &[u8]) -> i128 {
        let unused = 128 - self.precision;
        let top_aligned = self.order.load(bytes) >> self.bit_offset << unused;
        if self.signed {
            top_aligned as i128 >> unused
        } else {
            i128::try_from(top_aligned >> unused).unwrap_or(i128::MAX)
        }
    }
}

/// A float's layout.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Float {
    /// The byte order.
    pub order: Order,
    /// The position of the sign bit.
    pub sign_at: u32,
    /// The position of the exponent's lowest bit.
    pub exponent_at: u32,
    /// The width of the exponent.
    pub exponent_bits: u32,
    /// The position of the mantissa's lowest bit.
    pub mantissa_at: u32,
    /// The width of the mantissa.
    pub mantissa_bits: u32,
    /// What was added to the exponent.
    pub bias: u32,
    /// Whether the mantissa's leading one is left out, as in IEEE but not in x87 numbers.
    pub implied_one: bool,
}

impl Float {
    /// The IEEE float of 2, 4 or 8 bytes.
    pub fn of_size(size: usize, order: Order) -> Option<Self> {
        let exponent_bits = match size {
            2 => 5,
            4 => 8,
            8 => 11,
            _ => return None,
        };
        let sign_at = 8 * size as u32 - 1;
        Some(Self {
            order,
            sign_at,
            exponent_at: sign_at - exponent_bits,
            exponent_bits,
            mantissa_at: 0,
            mantissa_bits: sign_at - exponent_bits,
            bias: (1 << (exponent_bits - 1)) - 1,
            implied_one: true,
        })
    }

    pub(crate) fn fits(self, size: usize) -> Result<bool> {
        let size = checked_size(size)?;
        let fields = [
            (self.sign_at, 1),
            (self.exponent_at, self.exponent_bits),
            (self.mantissa_at, self.mantissa_bits),
        ];
        Ok(self.exponent_bits <= 32 && fields.iter().all(|&(at, bits)| within(at, bits, size)))
    }

    /// The IEEE format that this layout is, if any.
    pub(crate) fn ieee(self, size: usize) -> Option<Width> {
        let width = match (size, self.exponent_bits, self.mantissa_bits, self.bias) {
            (2, 5, 10, 15) => Width::Half,
            (4, 8, 23, 127) => Width::Single,
            (8, 11, 52, 1023) => Width::Double,
            _ => return None,
        };
        let packed = self.mantissa_at == 0
            && self.exponent_at == self.mantissa_bits
            && self.sign_at as usize == size * 8 - 1;
        (packed && self.implied_one && self.order != Order::Vax).then_some(width)
    }

    /// The number in these bytes.
    pub fn read(self, bytes: &[u8]) -> Value<'static> {
        let bits = self.order.load(bytes);
        match self.ieee(bytes.len()) {
            Some(Width::Half) => {
                Value::Float(half::f16::from_bits(bits as u16).to_f64(), Width::Half)
            }
            Some(Width::Single) => Value::Float(f32::from_bits(bits as u32).into(), Width::Single),
            Some(Width::Double) => f64::from_bits(bits as u64).into(),
            None => Value::Float(self.assemble(bits), self.width(bytes.len())),
        }
    }

    /// The narrowest IEEE format that holds numbers of this layout, as far as any does.
    pub(crate) fn width(self, size: usize) -> Width {
        let fits_single = self.exponent_bits <= 8 && self.mantissa_bits <= 23;
        self.ieee(size).unwrap_or(if fits_single {
            Width::Single
        } else {
            Width::Double
        })
    }

    /// Stores the nearest number of this type, which is infinite beyond its range.
    pub fn write(self, number: f64, out: &mut [u8]) {
        let bits = match self.ieee(out.len()) {
            Some(Width::Half) => half::f16::from_f64(number).to_bits().into(),
            Some(Width::Single) => (number as f32).to_bits().into(),
            Some(Width::Double) => number.to_bits().into(),
            None => self.disassemble(number),
        };
        self.order.store(bits, out);
    }

    /// The inverse of [`assemble`](Self::assemble).
    fn disassemble(self, number: f64) -> u128 {
        let fraction_bits = self.mantissa_bits - u32::from(!self.implied_one);
        let one = 1_u128 << fraction_bits.min(126);
        let top_exponent = (1_i64 << self.exponent_bits) - 1;
        let power = (number.to_bits() >> 52 & 0x7ff) as i64 - 1023;
        let mut exponent = if number == 0.0 {
            1
        } else {
            (power + i64::from(self.bias)).max(1)
        };
        let shift =
            (i64::from(self.bias) - exponent + i64::from(fraction_bits)).clamp(-2000, 2000) as i32;
        let scaled = number.abs() * 2_f64.powi(shift / 2) * 2_f64.powi(shift - shift / 2);
        let mut significand = if number == 0.0 {
            0
        } else {
            scaled.round_ties_even() as u128
        };
        if significand >= 2 * one {
            significand /= 2;
            exponent += 1;
        }
        if !number.is_finite() || exponent >= top_exponent {
            significand = if number.is_nan() { one | one >> 1 } else { one };
            exponent = top_exponent;
        } else if significand < one {
            exponent = 0;
        }
        let mantissa = if self.implied_one {
            significand & (one - 1)
        } else {
            significand
        };
        u128::from(number.is_sign_negative()) << self.sign_at
            | (exponent as u128) << self.exponent_at
            | mantissa << self.mantissa_at
    }

    fn assemble(self, bits: u128) -> f64 {
        let ones = |count: u32| u128::MAX.checked_shr(128 - count).unwrap_or(0);
        let exponent = bits >> self.exponent_at & ones(self.exponent_bits);
        let mantissa = bits >> self.mantissa_at & ones(self.mantissa_bits);
        let fraction_bits = self.mantissa_bits - u32::from(!self.implied_one);
        let magnitude = if exponent == ones(self.exponent_bits) && self.order != Order::Vax {
            if mantissa & ones(fraction_bits) == 0 {
                f64::INFINITY
            } else {
                f64::NAN
            }
        } else {
            let leading = if self.implied_one && exponent != 0 {
                1.0
            } else {
                0.0
            };
            let significand = leading + mantissa as f64 / 2_f64.powi(fraction_bits as i32);
            // In two steps, since one factor could overflow where the product does not.
            let power = (exponent.max(1) as i64 - i64::from(self.bias)).clamp(-2000, 2000) as i32;
            significand * 2_f64.powi(power / 2) * 2_f64.powi(power - power / 2)
        };
        if bits >> self.sign_at & 1 == 1 {
            -magnitude
        } else {
            magnitude
        }
    }
}

fn checked_size(size: usize) -> Result<usize> {
    if size <= MAX_BYTES {
        Ok(size)
    } else {
        Err(unsupported(format_args!(
            "numbers of {size} bytes are not supported"
        )))
    }
}

fn within(at: u32, bits: u32, size: usize) -> bool {
    bits > 0 && at as usize + bits as usize <= size * 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bit_field_is_sign_extended() {
        let integer = Integer {
            order: Order::Big,
            signed: true,
            bit_offset: 4,
            precision: 5,
        };
        assert_eq!(integer.read(&[0xf1, 0xef]), -2);
        assert_eq!(
            Integer {
                signed: false,
                ..integer
            }
            .read(&[0xf1, 0xef]),
            30
        );
    }

    #[test]
    fn x87_numbers_store_their_leading_one() {
        let x87 = Float {
            order: Order::Little,
            sign_at: 79,
            exponent_at: 64,
            exponent_bits: 15,
            mantissa_at: 0,
            mantissa_bits: 64,
            bias: 16383,
            implied_one: false,
        };
        let read =
            |top: u128, mantissa: u128| x87.read(&(top << 64 | mantissa << 60).to_le_bytes());
        assert_eq!(read(0xc000, 0xa), Value::from(-2.5));
        assert_eq!(read(0x7fff, 0x8), Value::from(f64::INFINITY));
        assert_eq!(read(0, 0), Value::from(0.0));
        for number in [0.0, -2.5, 0.1, 1e300, f64::INFINITY] {
            let mut bytes = [0; 16];
            x87.write(number, &mut bytes);
            assert_eq!(x87.read(&bytes), Value::from(number));
        }
    }
}
