//! A format's own way from numbers to physical amounts.

use h5q_core::Value;
use h5q_core::data::{Elements, Slab};

/// `(number + shift) * factor * channel's factor + offset`.
pub(crate) struct Conversion {
    pub(crate) shift: f64,
    pub(crate) factor: f64,
    /// A further factor for each index on the second axis; empty if there is none.
    pub(crate) channel_factors: Vec<f64>,
    pub(crate) offset: f64,
    /// Stored numbers that are missing.
    pub(crate) missing: Vec<Value<'static>>,
}

impl Conversion {
    /// The conversion that changes nothing.
    pub(crate) const NONE: Self = Self {
        shift: 0.0,
        factor: 1.0,
        channel_factors: Vec::new(),
        offset: 0.0,
        missing: Vec::new(),
    };

    pub(crate) fn changes_anything(&self) -> bool {
        self.changes_numbers() || !self.missing.is_empty()
    }

    fn changes_numbers(&self) -> bool {
        let has_channel_factor = self.channel_factors.iter().any(|&factor| factor != 1.0);
        self.shift != 0.0 || self.factor != 1.0 || self.offset != 0.0 || has_channel_factor
    }

    /// `slab` is where the elements lie. It is needed only with channel factors.
    pub(super) fn apply(&self, elements: Elements, slab: Option<&Slab>) -> Elements {
        if !self.changes_numbers() {
            return elements;
        }
        let mut numbers: Vec<f64> = match elements {
            Elements::Int(numbers, _) => numbers.into_iter().map(|number| number as f64).collect(),
            Elements::Single(numbers, _) => numbers.into_iter().map(f64::from).collect(),
            Elements::Double(numbers) => numbers,
            Elements::Other(values)
                if values.iter().any(|value| matches!(value, Value::List(_))) =>
            {
                return Elements::Other(
                    values.into_iter().map(|value| self.value(value)).collect(),
                );
            }
            other => other
                .into_values()
                .map(|value| value.as_f64().unwrap_or(f64::NAN))
                .collect(),
        };
        match slab
            .map(Slab::spans)
            .filter(|_| !self.channel_factors.is_empty())
        {
            Some([_, channels, inner @ ..]) if !numbers.is_empty() => {
                let stretch: u64 = inner.iter().map(|span| span.count).product();
                let factors = (0..channels.count).map(|step| {
                    self.channel_factors[(channels.start + step * channels.step) as usize]
                });
                for (numbers, channel_factor) in
                    numbers.chunks_mut(stretch as usize).zip(factors.cycle())
                {
                    numbers
                        .iter_mut()
                        .for_each(|number| *number = self.amount(*number, channel_factor));
                }
            }
            _ => numbers
                .iter_mut()
                .for_each(|number| *number = self.amount(*number, 1.0)),
        }
        Elements::Double(numbers)
    }

    fn amount(&self, number: f64, channel_factor: f64) -> f64 {
        (number + self.shift) * self.factor * channel_factor + self.offset
    }

    fn value(&self, value: Value<'static>) -> Value<'static> {
        match value {
            Value::List(items) => items.into_iter().map(|item| self.value(item)).collect(),
            other => other
                .as_f64()
                .map_or(other, |number| self.amount(number, 1.0).into()),
        }
    }
}
