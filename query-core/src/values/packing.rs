//! The CF conventions' masking and scaling, with xarray's choice of result type.

use crate::array::Elements;
use crate::{Value, Width};

/// What `_FillValue`, `missing_value`, `scale_factor`, `add_offset` and `_Unsigned` do to a dataset's numbers.
///
/// As in xarray, integers become floats if any of them applies.
pub struct Packing {
    masked: Vec<Value<'static>>,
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
        let mut masked = Vec::new();
        for value in ["_FillValue", "missing_value"]
            .into_iter()
            .filter_map(attribute)
        {
            value.any_element(&mut |element| {
                if element.as_f64().is_some_and(|number| !number.is_nan()) {
                    masked.push(element.clone().into_owned());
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
            masked,
            scale: factor("scale_factor"),
            offset: factor("add_offset"),
            is_unsigned,
        };
        (!packing.masked.is_empty() || packing.scales() || is_unsigned).then_some(packing)
    }

    /// Masks and scales elements.
    pub fn apply(&self, elements: Elements) -> Elements {
        match elements {
            Elements::Int(numbers, bits) => self.integers(&numbers, bits),
            Elements::Single(numbers, width) => {
                self.floats(numbers.into_iter().map(f64::from), width)
            }
            Elements::Double(numbers) => self.floats(numbers.into_iter(), Width::Double),
            other => Elements::Other(other.into_values().map(|value| self.value(value)).collect()),
        }
    }

    fn scales(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }

    fn integers(&self, numbers: &[i64], bits: u16) -> Elements {
        let unsigned = |number: i128| {
            if self.is_unsigned && number < 0 && bits <= 64 {
                number + (1 << bits)
            } else {
                number
            }
        };
        let whole = |mask: &Value<'_>| {
            mask.as_int().or_else(|| {
                mask.as_f64()
                    .filter(|number| number.fract() == 0.0)
                    .map(|number| number as i128)
            })
        };
        let masked: Vec<i128> = self.masked.iter().filter_map(whole).map(unsigned).collect();
        // Through i64 where it fits: converting an i128 is a library call.
        let float = |number: i128| {
            i64::try_from(number).map_or_else(|_| number as f64, |narrow| narrow as f64)
        };
        let numbers = numbers.iter().map(|&number| unsigned(number.into()));
        let floats = numbers.map(|number| {
            if masked.contains(&number) {
                f64::NAN
            } else {
                float(number)
            }
        });
        self.scaled(floats, Width::Double, bits <= 16)
    }

    fn floats(&self, numbers: impl Iterator<Item = f64>, width: Width) -> Elements {
        let masked: Vec<f64> = self
            .masked
            .iter()
            .filter_map(Value::as_f64)
            .map(|mask| width.round(mask))
            .collect();
        let numbers = numbers.map(|number| {
            if masked.contains(&number) {
                f64::NAN
            } else {
                number
            }
        });
        self.scaled(numbers, width, width != Width::Double)
    }

    /// `fit_single` says that an `f32` holds the stored numbers exactly.
    fn scaled(
        &self,
        numbers: impl Iterator<Item = f64>,
        width: Width,
        fit_single: bool,
    ) -> Elements {
        let scale = self.scale.map_or(1.0, |scale| scale.number);
        let offset = self.offset.map_or(0.0, |offset| offset.number);
        let are_factors_single = self.scale.is_some_and(|scale| scale.is_single)
            && self.offset.is_none_or(|offset| offset.is_single);
        if !self.scales() && width != Width::Double {
            Elements::Single(numbers.map(|number| number as f32).collect(), width)
        } else if are_factors_single && fit_single {
            Elements::Single(
                numbers
                    .map(|number| number as f32 * scale as f32 + offset as f32)
                    .collect(),
                Width::Single,
            )
        } else {
            Elements::Double(numbers.map(|number| number * scale + offset).collect())
        }
    }

    fn value(&self, value: Value<'static>) -> Value<'static> {
        match value {
            Value::List(items) => items.into_iter().map(|item| self.value(item)).collect(),
            masked if self.masked.iter().any(|mask| masked.equals(mask)) => f64::NAN.into(),
            Value::Int(_) | Value::Float(..) if self.scales() => self
                .scaled(value.as_f64().into_iter(), Width::Double, false)
                .into_values()
                .next()
                .unwrap_or(value),
            other => other,
        }
    }
}
