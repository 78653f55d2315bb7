//! Putting the rules for one dataset's numbers together.

use h5q_core::backend::{Data, Meaning};
use h5q_core::data::{Elements, Packing, Slab};
use h5q_core::{Fault, Value};

use super::attributes::{Attributes, Limits, Sign};
use super::conversion::Conversion;
use super::mask::{Integers, Mask, punch};
use crate::arrays::Mapped;
use crate::file::Node;

/// What applies to a dataset's numbers besides its own attributes.
pub(crate) struct Rules<'a> {
    pub(crate) dataset: &'a Node<'a>,
    /// Stored numbers that are missing.
    pub(crate) missing: Vec<Value<'static>>,
    pub(crate) ignores_limits: bool,
    pub(crate) conversion: Option<Conversion>,
    pub(crate) warn: &'a dyn Fn(Fault),
}

pub(crate) fn decode<'a>(stored: Box<dyn Data + 'a>, rules: Rules<'_>) -> Meaning<'a> {
    let decoder = Decoder::new(rules);
    if !decoder.changes_anything() {
        return Meaning::Stored(stored);
    }
    let needs_slab = decoder
        .conversion
        .as_ref()
        .is_some_and(|conversion| !conversion.channel_factors.is_empty());
    let mut decoded = Mapped::new(stored, move |elements, slab| {
        Ok(decoder.apply(elements, slab))
    });
    decoded.needs_slab = needs_slab;
    Meaning::Decoded(Box::new(decoded))
}

struct Decoder {
    /// Present if unsigned integers are to be taken as signed.
    to_signed: Option<Integers>,
    mask: Mask,
    packing: Option<Packing>,
    conversion: Option<Conversion>,
}

/// `scale_factor` and `add_offset`.
struct Scaling {
    scale: Option<Value<'static>>,
    offset: Option<Value<'static>>,
}

impl Decoder {
    fn new(mut rules: Rules<'_>) -> Self {
        let attributes = Attributes {
            dataset: rules.dataset,
            warn: rules.warn,
        };
        let dtype = rules.dataset.dtype();
        let bits = dtype
            .trim_start_matches('u')
            .strip_prefix("int")
            .and_then(|bits| bits.parse().ok());
        let integers = bits
            .filter(|bits| (1..=64).contains(bits))
            .map(|bits| Integers {
                bits,
                sign: attributes.sign(),
            });
        let scaling = Scaling {
            scale: attributes.number("scale_factor"),
            offset: attributes.number("add_offset"),
        };

        let mut fills = std::mem::take(&mut rules.missing);
        fills.extend(
            ["_FillValue", "missing_value"]
                .into_iter()
                .flat_map(|name| attributes.numbers(name)),
        );
        fills.extend(
            rules
                .conversion
                .iter()
                .flat_map(|conversion| conversion.missing.clone()),
        );
        if dtype == "int64" && attributes.describes_time() {
            fills.push(Value::Int(i64::MIN.into()));
        }
        fills.retain(|fill| fill.as_f64().is_some_and(|number| !number.is_nan()));
        let fills = fills
            .into_iter()
            .map(|fill| integers.map_or(fill.clone(), |integers| integers.meant_value(fill)))
            .collect();
        let limits = if rules.ignores_limits {
            Limits::default()
        } else {
            stored_limits(&attributes, integers, &scaling)
        };

        let packing = Packing::of(&|name| match name {
            "scale_factor" => scaling.scale.clone(),
            "add_offset" => scaling.offset.clone(),
            _ => rules.dataset.attribute(name),
        });
        let to_signed =
            integers.filter(|integers| integers.sign == Sign::Signed && dtype.starts_with('u'));
        Self {
            to_signed,
            mask: Mask {
                fills,
                limits,
                integers,
            },
            packing,
            conversion: rules.conversion,
        }
    }

    fn changes_anything(&self) -> bool {
        self.to_signed.is_some()
            || !self.mask.is_empty()
            || self.packing.is_some()
            || self.conversion.is_some()
    }

    fn apply(&self, elements: Elements, slab: Option<&Slab>) -> Elements {
        let mut elements = match self.to_signed {
            Some(integers) => signed(elements, integers),
            None => elements,
        };
        let presence = self.mask.presence(&elements);
        if let Elements::Other(values) = elements {
            elements = Elements::Other(
                values
                    .into_iter()
                    .map(|value| self.mask.value(value))
                    .collect(),
            );
        }
        if let Some(packing) = &self.packing {
            elements = packing.apply(elements);
        }
        if let Some(conversion) = &self.conversion {
            elements = conversion.apply(elements, slab);
        }
        // The gaps come last, so that the steps before have plain vectors to work on.
        match presence {
            Some(is_present) => punch(elements, is_present),
            None => elements,
        }
    }
}

fn signed(elements: Elements, integers: Integers) -> Elements {
    match elements {
        Elements::Int(numbers, bits) => Elements::Int(
            numbers
                .into_iter()
                .map(|number| integers.meant(number.into()) as i64)
                .collect(),
            bits,
        ),
        other => Elements::Other(
            other
                .into_values()
                .map(|value| integers.meant_value(value))
                .collect(),
        ),
    }
}

/// The valid range in stored units. Reversed limits would mask everything, so they are ignored.
fn stored_limits(
    attributes: &Attributes<'_>,
    integers: Option<Integers>,
    scaling: &Scaling,
) -> Limits {
    let Limits { low, high } = attributes.limits();
    let meant = |limit: Value<'static>| {
        integers.map_or(limit.clone(), |integers| integers.meant_value(limit))
    };
    let limits = Limits {
        low: low.map(meant),
        high: high.map(meant),
    };
    // On packed integers, a float and an integer are in different units, and so have no order.
    let share_units = |low: &Value<'_>, high: &Value<'_>| {
        !scaling.applies() || low.as_int().is_some() == high.as_int().is_some()
    };
    if let Limits {
        low: Some(low),
        high: Some(high),
    } = &limits
        && share_units(low, high)
        && low.as_f64() > high.as_f64()
    {
        attributes.ignore(
            "the valid range",
            format_args!("it is reversed, from {low} to {high}"),
        );
        return Limits::default();
    }
    if integers.is_some() && scaling.applies() {
        scaling.packed(limits)
    } else {
        limits
    }
}

impl Scaling {
    fn applies(&self) -> bool {
        self.scale.is_some() || self.offset.is_some()
    }

    /// Turns the limits that are floats, and so in unpacked units, into stored ones.
    fn packed(&self, limits: Limits) -> Limits {
        /// What rounding to 32 bits can have done to a limit and to the numbers that it is compared with.
        const ROUNDING: f64 = 2e-7;
        let scale = self.scale.as_ref().and_then(Value::as_f64).unwrap_or(1.0);
        let offset = self.offset.as_ref().and_then(Value::as_f64).unwrap_or(0.0);
        let mut packed = Limits::default();
        for (limit, is_low) in [(limits.low, true), (limits.high, false)] {
            let (limit, is_low) = match limit {
                None => continue,
                Some(Value::Float(unpacked, _)) => {
                    let is_low = is_low == (scale > 0.0);
                    let slack =
                        (ROUNDING * (unpacked.abs() + offset.abs()) / scale.abs()).min(0.49);
                    (
                        ((unpacked - offset) / scale + if is_low { -slack } else { slack }).into(),
                        is_low,
                    )
                }
                Some(stored) => (stored, is_low),
            };
            *(if is_low {
                &mut packed.low
            } else {
                &mut packed.high
            }) = Some(limit);
        }
        packed
    }
}
