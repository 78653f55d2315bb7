//! The stretch of numbers that an axis covers, and its ticks.

use h5q_engine::TimeAxis;

/// What the numbers on an axis stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Linear,
    /// They are logarithms to base ten.
    Logarithmic,
    Time(TimeAxis),
}

/// A round number on an axis.
pub(super) struct Tick {
    /// Where it lies, from 0 at the axis' low end to 1 at its high one.
    pub(super) fraction: f64,
    pub(super) label: String,
}

/// A stretch of an axis that is never empty.
#[derive(Clone, Copy)]
pub(super) struct Range {
    low: f64,
    high: f64,
    scale: Scale,
}

impl Range {
    pub(super) fn of(numbers: impl IntoIterator<Item = f64>, scale: Scale) -> Self {
        let finite = numbers.into_iter().filter(|number| number.is_finite());
        match finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), number| {
            (low.min(number), high.max(number))
        }) {
            (low, high) if low > high => Self {
                low: 0.0,
                high: 1.0,
                scale,
            },
            (low, high) if (high / 2.0 - low / 2.0).is_normal() => Self { low, high, scale },
            (only, _) => {
                let margin = if only.abs() < 1e-300 {
                    1.0
                } else {
                    only.abs() / 10.0
                };
                Self {
                    low: (only - margin).max(f64::MIN),
                    high: (only + margin).min(f64::MAX),
                    scale,
                }
            }
        }
    }

    /// From 0 at the low end to 1 at the high one. Halving first keeps the widest range finite.
    pub(super) fn fraction(self, number: f64) -> f64 {
        (number / 2.0 - self.low / 2.0) / (self.high / 2.0 - self.low / 2.0)
    }

    pub(super) fn at(self, fraction: f64) -> f64 {
        self.low * (1.0 - fraction) + self.high * fraction
    }

    /// About `most` round numbers or dates, at most.
    pub(super) fn ticks(self, most: usize) -> Vec<Tick> {
        let labelled = match self.scale {
            Scale::Linear => self.round_numbers(most),
            Scale::Logarithmic => self.round_magnitudes(most),
            // A date is longer than a number.
            Scale::Time(axis) => axis
                .ticks(self.low, self.high, most * 2 / 3)
                .unwrap_or_else(|| self.round_numbers(most)),
        };
        labelled
            .into_iter()
            .map(|(number, label)| Tick {
                fraction: self.fraction(number),
                label,
            })
            .filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.fraction))
            .collect()
    }

    /// Powers of ten, with more numbers between them if they are few.
    fn round_magnitudes(self, most: usize) -> Vec<(f64, String)> {
        let decades = self.high - self.low;
        if decades < 1.0 {
            let plain = Self::of(
                [self.low, self.high].map(|exponent| 10_f64.powf(exponent)),
                Scale::Linear,
            );
            return plain
                .round_numbers(most)
                .into_iter()
                .map(|(number, label)| (number.log10(), label))
                .collect();
        }
        let factors: &[f64] = if decades * 3.0 <= most as f64 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let step = (decades / most.max(2) as f64).ceil() as i32;
        let powers =
            (self.low.floor() as i32..=self.high.ceil() as i32).filter(|power| power % step == 0);
        let numbers = powers.flat_map(|power| {
            factors
                .iter()
                .map(move |factor| factor * 10_f64.powi(power))
        });
        numbers
            .map(|number| (number.log10(), label(number, 0)))
            .collect()
    }

    fn round_numbers(self, most: usize) -> Vec<(f64, String)> {
        let rough = (self.high / 2.0 - self.low / 2.0) / most.max(2) as f64 * 2.0;
        let decade = 10_f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * decade)
            .into_iter()
            .find(|&number| number >= rough)
            .unwrap_or(10.0 * decade);
        let first = (self.low / step).ceil();
        let numbers = (0..=most).map(|index| (first + index as f64) * step);
        let digits = (self.high.abs().max(self.low.abs()) / decade)
            .log10()
            .clamp(0.0, 15.0) as usize;
        numbers
            .map(|number| (number, label(number, digits)))
            .collect()
    }
}

fn label(number: f64, digits: usize) -> String {
    let rounded: f64 = format!("{number:.digits$e}").parse().unwrap_or(number);
    let is_plain = rounded == 0.0
        || (1e-4..1e7).contains(&rounded.abs())
        || digits > 4 && (1.0..1e15).contains(&rounded.abs());
    if is_plain {
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}
