//! The CF conventions' masking and scaling, with xarray's choice of result type.

use crate::array::Elements;
use crate::{Value, Width};

pub(crate) struct Packing {
    masked: Vec<Value<'static>>,
    scale: Option<(f64, Width)>,
    offset: Option<(f64, Width)>,
    /// netCDF-3 has no unsigned types, so its heirs flag signed ones with `_Unsigned`.
    unsigned: bool,
}

impl Packing {
    /// The packing that a dataset's attributes describe, if any.
    pub(crate) fn of<'a>(attribute: &dyn Fn(&str) -> Option<Value<'a>>) -> Option<Self> {
        let mut masked = Vec::new();
        for value in ["_FillValue", "missing_value"]
            .into_iter()
            .filter_map(attribute)
        {
            value.any_element(&mut |element| {
                masked.extend(
                    element
                        .as_f64()
                        .filter(|number| !number.is_nan())
                        .map(|_| element.clone().into_owned()),
                );
                false
            });
        }
        let number = |name| match attribute(name)?.unwrapped() {
            Value::Float(number, width) => Some((*number, *width)),
            other => Some((other.as_f64()?, Width::Double)),
        };
        let scale = number("scale_factor");
        let offset = number("add_offset");
        let flag = attribute("_Unsigned");
        let unsigned = flag.is_some_and(|flag| {
            flag.unwrapped()
                .as_text()
                .is_some_and(|text| text.eq_ignore_ascii_case("true"))
        });
        (!masked.is_empty() || scale.is_some() || offset.is_some() || unsigned).then_some(Self {
            masked,
            scale,
            offset,
            unsigned,
        })
    }

    pub(super) fn apply(&self, elements: Elements) -> Elements {
        match elements {
            Elements::Int(numbers, bits) => {
                let unsigned = |number: i128| {
                    if self.unsigned && number < 0 && bits <= 64 {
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
                let masked: Vec<i128> =
                    self.masked.iter().filter_map(whole).map(unsigned).collect();
                let numbers = numbers.iter().map(|&number| unsigned(number.into()));
                // Through i64 where it fits: converting an i128 is a library call.
                let float = |number: i128| {
                    i64::try_from(number).map_or_else(|_| number as f64, |number| number as f64)
                };
                self.scaled(
                    numbers.map(|number| {
                        if masked.contains(&number) {
                            f64::NAN
                        } else {
                            float(number)
                        }
                    }),
                    Width::Double,
                    bits <= 16,
                )
            }
            Elements::Single(numbers, width) => {
                self.floats(numbers.into_iter().map(f64::from), width)
            }
            Elements::Double(numbers) => self.floats(numbers.into_iter(), Width::Double),
            Elements::Other(values) => {
                Elements::Other(values.into_iter().map(|value| self.value(value)).collect())
            }
        }
    }

    fn floats(&self, numbers: impl Iterator<Item = f64>, width: Width) -> Elements {
        let masked: Vec<f64> = self
            .masked
            .iter()
            .filter_map(Value::as_f64)
            .map(|number| width.round(number))
            .collect();
        self.scaled(
            numbers.map(|number| {
                if masked.contains(&number) {
                    f64::NAN
                } else {
                    number
                }
            }),
            width,
            width != Width::Double,
        )
    }

    /// `narrow` says that an `f32` holds the stored numbers exactly.
    fn scaled(&self, numbers: impl Iterator<Item = f64>, width: Width, narrow: bool) -> Elements {
        let scale = self.scale.map_or(1.0, |(scale, _)| scale);
        let offset = self.offset.map_or(0.0, |(offset, _)| offset);
        match (self.scale, self.offset) {
            (None, None) if width != Width::Double => {
                Elements::Single(numbers.map(|number| number as f32).collect(), width)
            }
            (Some((_, Width::Single)), None | Some((_, Width::Single))) if narrow => {
                Elements::Single(
                    numbers
                        .map(|number| number as f32 * scale as f32 + offset as f32)
                        .collect(),
                    Width::Single,
                )
            }
            _ => Elements::Double(numbers.map(|number| number * scale + offset).collect()),
        }
    }

    fn value(&self, value: Value<'static>) -> Value<'static> {
        match value {
            Value::List(items) => items.into_iter().map(|item| self.value(item)).collect(),
            masked if self.masked.iter().any(|mask| masked.equals(mask)) => f64::NAN.into(),
            Value::Int(_) | Value::Float(..) if self.scale.or(self.offset).is_some() => self
                .scaled(value.as_f64().into_iter(), Width::Double, false)
                .into_values()
                .next()
                .unwrap_or(value),
            other => other,
        }
    }
}
