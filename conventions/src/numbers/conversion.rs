//! A format's own way from numbers to physical amounts.

use h5q_core::Value;
use h5q_core::data::{Block, NumberType, Numbers, Slab};

/// `(number + shift) * factor * channel's factor / divisor + offset`.
pub(crate) struct Conversion {
    pub(crate) shift: f64,
    pub(crate) factor: f64,
    /// A further factor for each index on the second axis; empty if there is none.
    pub(crate) channel_factors: Vec<f64>,
    /// 801 / 100 is 8.01, which 801 * 0.01 is not.
    pub(crate) divisor: f64,
    pub(crate) offset: f64,
    /// Stored numbers that are missing.
    pub(crate) missing: Vec<Value<'static>>,
    /// A warning for whoever gets the converted amounts.
    pub(crate) caveat: Option<&'static str>,
}

impl Conversion {
    /// The conversion that changes nothing.
    pub(crate) const NONE: Self = Self {
        shift: 0.0,
        factor: 1.0,
        channel_factors: Vec::new(),
        divisor: 1.0,
        offset: 0.0,
        missing: Vec::new(),
        caveat: None,
    };

    pub(crate) fn changes_anything(&self) -> bool {
        self.changes_numbers() || !self.missing.is_empty()
    }

    pub(super) fn changes_numbers(&self) -> bool {
        let has_channel_factor = self.channel_factors.iter().any(|&factor| factor != 1.0);
        self.shift != 0.0
            || self.factor != 1.0
            || self.divisor != 1.0
            || self.offset != 0.0
            || has_channel_factor
    }

    /// Converts the numbers of a slab into 64-bit floats.
    pub(super) fn apply(&self, block: Block, slab: &Slab) -> Block {
        block.map_leaves(|numbers| {
            let mut amounts = numbers.cast(NumberType::F64);
            if let Some(Numbers::F64(floats)) = amounts.floats_mut() {
                self.convert_slab(floats, slab);
            }
            amounts
        })
    }

    fn convert_slab(&self, numbers: &mut [f64], slab: &Slab) {
        match slab.spans() {
            [_, channels, inner @ ..]
                if !self.channel_factors.is_empty() && !numbers.is_empty() =>
            {
                let stretch: u64 = inner.iter().map(|span| span.count).product();
                let factors = (0..channels.count).map(|step| {
                    self.channel_factors[(channels.start + step * channels.step) as usize]
                });
                for (numbers, channel_factor) in
                    numbers.chunks_mut(stretch as usize).zip(factors.cycle())
                {
                    self.convert(numbers, channel_factor);
                }
            }
            _ => self.convert(numbers, 1.0),
        }
    }

    #[inline]
    fn convert(&self, numbers: &mut [f64], channel_factor: f64) {
        let Self {
            shift,
            factor,
            divisor,
            offset,
            ..
        } = *self;
        let scaled = |number: f64| (number + shift) * factor * channel_factor;
        // A division takes several times as long as all the rest.
        if divisor == 1.0 {
            numbers
                .iter_mut()
                .for_each(|number| *number = scaled(*number) + offset);
        } else {
            numbers
                .iter_mut()
                .for_each(|number| *number = scaled(*number) / divisor + offset);
        }
    }
}
