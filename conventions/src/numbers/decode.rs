//! Putting the rules for one dataset's numbers together.

use h5q_core::backend::{Data, Meaning};
use h5q_core::data::{Block, Mapped, NumberType, Packing, Presentation, Slab};
use h5q_core::{Decoding, Fault, Value};

use super::attributes::{Attributes, Limits, NOT_A_TIME};
use super::conversion::Conversion;
use super::missing::Missing;
use crate::file::Node;

/// A block of this many 64-bit floats is a megabyte, whatever the stored width.
const SCALED_BLOCK_LENGTH: u64 = 1 << 17;

/// What applies to a dataset's numbers besides its own attributes.
pub(crate) struct Rules<'a> {
    pub(crate) dataset: &'a Node<'a>,
    /// Stored numbers that are missing.
    pub(crate) missing: Vec<Value<'static>>,
    /// What takes the place of `_FillValue`.
    pub(crate) fill_value: Option<Value<'static>>,
    pub(crate) ignores_limits: bool,
    /// An added convention's scale and offset. They take the place of all others.
    pub(crate) added_scaling: Option<&'a Decoding>,
    /// What takes the place of `scale_factor` and `add_offset`.
    pub(crate) unpacking: Option<Conversion>,
    pub(crate) conversion: Option<Conversion>,
    pub(crate) warn: &'a dyn Fn(Fault),
}

pub(crate) fn decode<'a>(stored: Box<dyn Data + 'a>, rules: Rules<'_>) -> Meaning<'a> {
    let has_conversion = rules.conversion.is_some();
    let decoder = Decoder::new(rules);
    if decoder.cast.is_none()
        && decoder.missing.is_empty()
        && decoder.packing.is_none()
        && decoder.conversions.is_empty()
        && !has_conversion
    {
        return Meaning::Stored(stored);
    }
    let has_channels = decoder
        .conversions
        .iter()
        .any(|conversion| !conversion.channel_factors.is_empty());
    let block_length = if decoder.scales {
        SCALED_BLOCK_LENGTH
    } else {
        u64::MAX
    };
    let decoded = Mapped::new(stored, move |block, slab| Ok(decoder.apply(block, slab)));
    Meaning::Decoded(Box::new(
        decoded.positional(has_channels).in_blocks_of(block_length),
    ))
}

/// Masks the numbers that the user calls missing in every member of a compound. An attribute could not say which it means.
pub(crate) fn mask_members<'a>(
    stored: Box<dyn Data + 'a>,
    fills: &[Value<'static>],
) -> Meaning<'a> {
    if fills.is_empty() || stored.empty_block().leaves().records().is_none() {
        return Meaning::Stored(stored);
    }
    let missing = Missing {
        fills: fills.to_vec(),
        limits: Limits::default(),
    };
    Meaning::Decoded(Box::new(Mapped::new(stored, move |block, _| {
        Ok(masked_at_any_depth(block, &missing))
    })))
}

fn masked_at_any_depth(block: Block, missing: &Missing) -> Block {
    block.map_leaves(|mut leaves| {
        let names: Vec<String> = leaves
            .records()
            .into_iter()
            .flat_map(|records| records.names())
            .map(str::to_owned)
            .collect();
        for name in names {
            leaves.map_member(&name, |member| masked_at_any_depth(member, missing));
        }
        if leaves.number_type().is_some()
            && !matches!(
                leaves.presentation(),
                Presentation::Bool | Presentation::Enum(_)
            )
        {
            missing.mask_in_place(&mut leaves);
        }
        leaves
    })
}

struct Decoder {
    /// The type that `_Unsigned` says the integers have, if that is not the stored one.
    cast: Option<NumberType>,
    missing: Missing,
    packing: Option<Packing>,
    conversions: Vec<Conversion>,
    scales: bool,
}

/// `stored * scale + offset`.
#[derive(Clone, Copy)]
struct Scaling {
    scale: f64,
    offset: f64,
}

impl Decoder {
    fn new(mut rules: Rules<'_>) -> Self {
        let attributes = Attributes {
            dataset: rules.dataset,
            warn: rules.warn,
        };
        let integers =
            NumberType::named(&rules.dataset.dtype()).filter(|stored| !stored.is_float());
        let meant_type = integers
            .zip(attributes.is_signed())
            .and_then(|(stored, is_signed)| NumberType::integer(stored.size(), is_signed));
        let meant = |number| {
            meant_type.map_or(Value::clone(&number), |meant_type| {
                with_sign(number, meant_type)
            })
        };

        rules.unpacking.take_if(|_| rules.added_scaling.is_some());
        let [scale, offset] = match rules.added_scaling {
            Some(added) => [added.scale, added.offset].map(|factor| factor.map(Value::from)),
            None => ["scale_factor", "add_offset"].map(|name| {
                attributes
                    .number(name)
                    .filter(|_| rules.unpacking.is_none())
            }),
        };
        let float = |number: &Option<Value<'_>>| number.as_ref().and_then(Value::as_f64);
        let scaling = match &rules.unpacking {
            Some(own) => Some(Scaling {
                scale: own.factor / own.divisor,
                offset: own.offset,
            }),
            None => float(&scale).or(float(&offset)).map(|_| Scaling {
                scale: float(&scale).unwrap_or(1.0),
                offset: float(&offset).unwrap_or(0.0),
            }),
        };

        let mut fills = rules.missing;
        match rules.fill_value.clone() {
            Some(fill) => fills.push(fill),
            None => fills.extend(attributes.numbers("_FillValue")),
        }
        fills.extend(attributes.numbers("missing_value"));
        fills.extend(
            rules
                .conversion
                .iter()
                .flat_map(|conversion| conversion.missing.clone()),
        );
        if integers == Some(NumberType::I64) && attributes.describes_time() {
            fills.push(NOT_A_TIME);
        }
        let fills = fills
            .into_iter()
            .filter(|fill| fill.as_f64().is_some_and(|number| !number.is_nan()))
            .map(meant)
            .collect();

        let Limits { lows, highs } = if rules.ignores_limits {
            Limits::default()
        } else {
            attributes.limits()
        };
        let limits = Limits {
            lows: lows.into_iter().map(meant).collect(),
            highs: highs.into_iter().map(meant).collect(),
        };
        let limits = unless_reversed(limits, scaling.is_some(), &attributes);
        let limits = match scaling.filter(|_| integers.is_some()) {
            Some(scaling) => scaling.packed(limits),
            None => limits,
        };

        let packing = Packing::of(&|name| match name {
            "scale_factor" => scale.clone(),
            "add_offset" => offset.clone(),
            "_FillValue" if rules.fill_value.is_some() => rules.fill_value.clone(),
            _ => rules.dataset.attribute(name),
        });
        let conversions: Vec<_> =
            rules
                .unpacking
                .into_iter()
                .chain(rules.conversion.filter(|conversion| {
                    conversion.changes_numbers() && rules.added_scaling.is_none()
                }))
                .collect();
        Self {
            cast: meant_type.filter(|&meant_type| Some(meant_type) != integers),
            missing: Missing { fills, limits },
            packing,
            scales: scaling.is_some() || !conversions.is_empty(),
            conversions,
        }
    }

    fn apply(&self, block: Block, slab: &Slab) -> Block {
        let masked = block.map_leaves(|stored| {
            let mut numbers = self.cast.into_iter().fold(stored, Block::cast);
            self.missing.mask_in_place(&mut numbers);
            numbers
        });
        let unpacked = self
            .packing
            .iter()
            .fold(masked, |block, packing| packing.scale(block));
        self.conversions
            .iter()
            .fold(unpacked, |block, conversion| conversion.apply(block, slab))
    }
}

/// What an integer attribute means beside `_Unsigned`: for bytes, -1 is 255. One that fits neither type stays as it is.
fn with_sign(attribute: Value<'static>, meant_type: NumberType) -> Value<'static> {
    let half = 1_i128 << (8 * meant_type.size() - 1);
    match attribute {
        Value::Int(number) if !meant_type.is_signed() && (-half..0).contains(&number) => {
            Value::Int(number + 2 * half)
        }
        Value::Int(number) if meant_type.is_signed() && (half..2 * half).contains(&number) => {
            Value::Int(number - 2 * half)
        }
        other => other,
    }
}

/// Reversed limits would mask everything, so they are ignored with a warning.
fn unless_reversed(limits: Limits, is_packed: bool, attributes: &Attributes<'_>) -> Limits {
    // On packed integers, a float and an integer are in different units, and so have no order.
    let share_units = |low: &Value<'_>, high: &Value<'_>| {
        !is_packed || low.as_int().is_some() == high.as_int().is_some()
    };
    let mut pairs = limits
        .lows
        .iter()
        .flat_map(|low| limits.highs.iter().map(move |high| (low, high)));
    let Some((low, high)) =
        pairs.find(|(low, high)| share_units(low, high) && low.as_f64() > high.as_f64())
    else {
        return limits;
    };
    attributes.ignore(
        "the valid range",
        format_args!("it is reversed, from {low} to {high}"),
    );
    Limits::default()
}

impl Scaling {
    /// Turns the limits that are floats, and so in unpacked units, into stored ones.
    fn packed(self, limits: Limits) -> Limits {
        /// What rounding to 32 bits can have done to a limit and to the numbers that it is compared with.
        const ROUNDING: f64 = 2e-7;
        let Self { scale, offset } = self;
        let mut packed = Limits::default();
        let lows = limits.lows.into_iter().map(|limit| (limit, true));
        for (limit, is_low) in lows.chain(limits.highs.into_iter().map(|limit| (limit, false))) {
            let (limit, is_low) = match limit {
                Value::Float(unpacked, _) => {
                    // A negative scale turns a lower limit into an upper one.
                    let is_low = is_low == (scale > 0.0);
                    let slack =
                        (ROUNDING * (unpacked.abs() + offset.abs()) / scale.abs()).min(0.49);
                    (
                        ((unpacked - offset) / scale + if is_low { -slack } else { slack }).into(),
                        is_low,
                    )
                }
                stored => (stored, is_low),
            };
            if is_low {
                &mut packed.lows
            } else {
                &mut packed.highs
            }
            .push(limit);
        }
        packed
    }
}
