//! The CF conventions' masking and scaling, with xarray's choice of result type.

use std::ops::Bound::Included;

use crate::array::Elements;
use crate::block::{Block, Mask, NumberType, Numbers, Presentation};
use crate::{Value, Width};

/// What `_FillValue`, `missing_value`, `scale_factor`, `add_offset` and `_Unsigned` do to a dataset's numbers.
///
/// As in xarray, integers print as floats if any of them applies. They stay exact unless they are scaled.
pub struct Packing {
    fills: Vec<Value<'static>>,
    scale: Option<Factor>,
    offset: Option<Factor>,
    /// netCDF-3 has no unsigned types, so its heirs flag signed ones with `_Unsigned`.
    is_unsigned: bool,
}

#[derive(Clone, Copy)]
struct Factor {
    number: f64,
    is_single: bool,
}

impl Packing {
    /// The packing that a dataset's attributes describe, if any.
    pub fn of<'a>(attribute: &dyn Fn(&str) -> Option<Value<'a>>) -> Option<Self> {
        let mut fills = Vec::new();
        for value in ["_FillValue", "missing_value"]
            .into_iter()
            .filter_map(attribute)
        {
            value.any_element(&mut |element| {
                if element.as_f64().is_some_and(|number| !number.is_nan()) {
                    fills.push(element.clone().into_owned());
                }
                false
            });
        }
        let factor = |name| {
            let value = attribute(name)?;
            let is_single = matches!(value.unwrapped(), Value::Float(_, Width::Single));
            Some(Factor {
                number: value.unwrapped().as_f64()?,
                is_single,
            })
        };
        let says_true = |flag: Value<'_>| {
            flag.unwrapped()
                .as_text()
                .is_some_and(|text| text.eq_ignore_ascii_case("true"))
        };
        let is_unsigned = attribute("_Unsigned").is_some_and(says_true);
        let packing = Self {
            fills,
            scale: factor("scale_factor"),
            offset: factor("add_offset"),
            is_unsigned,
        };
        (!packing.fills.is_empty() || packing.scales() || is_unsigned).then_some(packing)
    }

    /// Masks and scales elements.
    pub fn apply(&self, elements: Elements) -> Elements {
        self.mask_and_scale(elements.into()).into()
    }

    /// All that a store without an interpreter gets. An interpreter masks by its own, fuller rules.
    pub(crate) fn mask_and_scale(&self, block: Block) -> Block {
        let masked = block.map_leaves(|mut numbers| {
            let stored = numbers
                .number_type()
                .filter(|stored| self.is_unsigned && !stored.is_float());
            let bits = stored.map_or(0, |stored| 8 * stored.size());
            if let Some(unsigned) =
                stored.and_then(|stored| NumberType::integer(stored.size(), false))
            {
                numbers = numbers.cast(unsigned);
            }
            for fill in &self.fills {
                let fill = match *fill {
                    Value::Int(negative)
                        if bits > 0 && (-(1 << (bits - 1))..0).contains(&negative) =>
                    {
                        &Value::Int(negative + (1 << bits))
                    }
                    _ => fill,
                };
                let mut is_fill = Mask::all(numbers.len());
                numbers.retain_between(Included(fill), Included(fill), &mut is_fill);
                numbers.set_missing(is_fill.flags());
            }
            numbers
        });
        self.scale(masked)
    }

    /// Scales numbers that have been masked already, and presents integers as floats.
    pub fn scale(&self, block: Block) -> Block {
        if matches!(
            block.leaves().presentation(),
            Presentation::Bool | Presentation::Enum(_)
        ) {
            return block;
        }
        let stored = block.number_type();
        if !self.scales() {
            let is_integer = stored.is_some_and(|stored| !stored.is_float());
            return if is_integer {
                block.presented_as(Presentation::Float)
            } else {
                block
            };
        }
        let scale = self.scale.map_or(1.0, |scale| scale.number);
        let offset = self.offset.map_or(0.0, |offset| offset.number);
        let are_factors_single = self.scale.is_some_and(|scale| scale.is_single)
            && self.offset.is_none_or(|offset| offset.is_single);
        let fits_single =
            stored.is_some_and(|stored| stored.size() <= 2 || stored == NumberType::F32);
        let result = if are_factors_single && fits_single {
            NumberType::F32
        } else {
            NumberType::F64
        };
        block.map_leaves(|numbers| {
            let mut floats = numbers.cast(result).presented_as(Presentation::Plain);
            match floats.floats_mut() {
                Some(Numbers::F32(floats)) => multiply_add(floats, scale as f32, offset as f32),
                Some(Numbers::F64(floats)) => multiply_add(floats, scale, offset),
                _ => {}
            }
            floats
        })
    }

    fn scales(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn multiply_add<T: Copy + std::ops::Mul<Output = T> + std::ops::Add<Output = T>>(
    floats: &mut [T],
    scale: T,
    offset: T,
) {
    for float in floats {
        *float = *float * scale + offset;
    }
}
