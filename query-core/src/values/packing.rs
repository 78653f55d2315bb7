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
        for value in ["_FillValue", "missing_value"].into_iter().filter_map(attribute) {
            value.any_element(&mut |element| {
                masked
                    .extend(element.as_f64().filter(|it| !it.is_nan()).map(|_| element.clone().into_owned()));
                false
            });
        }
        let number = |name| match attribute(name)?.unwrapped() {
            Value::Float(number, width) => Some((*number, *width)),
            other => Some((other.as_f64()?, Width::Double)),
        };
        let (scale, offset) = (number("scale_factor"), number("add_offset"));
        let flag = attribute("_Unsigned");
        let unsigned =
            flag.is_some_and(|it| it.unwrapped().as_text().is_some_and(|it| it.eq_ignore_ascii_case("true")));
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
                let unsigned =
                    |it: i128| if self.unsigned && it < 0 && bits <= 64 { it + (1 << bits) } else { it };
                let whole = |it: &Value<'_>| {
                    it.as_int().or_else(|| it.as_f64().filter(|it| it.fract() == 0.0).map(|it| it as i128))
                };
                let masked: Vec<i128> = self.masked.iter().filter_map(whole).map(unsigned).collect();
                let numbers = numbers.iter().map(|&it| unsigned(it.into()));
                // Through i64 where it fits: converting an i128 is a library call.
                let float = |it: i128| i64::try_from(it).map_or_else(|_| it as f64, |it| it as f64);
                self.scaled(
                    numbers.map(|it| if masked.contains(&it) { f64::NAN } else { float(it) }),
                    Width::Double,
                    bits <= 16,
                )
            }
            Elements::Single(numbers, width) => self.floats(numbers.into_iter().map(f64::from), width),
            Elements::Double(numbers) => self.floats(numbers.into_iter(), Width::Double),
            Elements::Other(values) => {
                Elements::Other(values.into_iter().map(|value| self.value(value)).collect())
            }
        }
    }

    fn floats(&self, numbers: impl Iterator<Item = f64>, width: Width) -> Elements {
        let masked: Vec<f64> =
            self.masked.iter().filter_map(Value::as_f64).map(|it| width.round(it)).collect();
        self.scaled(
            numbers.map(|it| if masked.contains(&it) { f64::NAN } else { it }),
            width,
            width != Width::Double,
        )
    }

    /// `narrow` says that an `f32` holds the stored numbers exactly.
    fn scaled(&self, numbers: impl Iterator<Item = f64>, width: Width, narrow: bool) -> Elements {
        let (scale, offset) = (self.scale.map_or(1.0, |it| it.0), self.offset.map_or(0.0, |it| it.0));
        match (self.scale, self.offset) {
            (None, None) if width != Width::Double => {
                Elements::Single(numbers.map(|it| it as f32).collect(), width)
            }
            (Some((_, Width::Single)), None | Some((_, Width::Single))) if narrow => Elements::Single(
                numbers.map(|it| it as f32 * scale as f32 + offset as f32).collect(),
                Width::Single,
            ),
            _ => Elements::Double(numbers.map(|it| it * scale + offset).collect()),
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
