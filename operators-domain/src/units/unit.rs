//! A unit as a scale, an offset and powers of the base units.

/// The powers of m, kg, s, A, K, mol and cd, and then of the radian and the count.
pub(crate) type Powers = [f32; 9];

/// How many of the powers are SI's dimensions. The others only say what a plain number measures.
const DIMENSIONS: usize = 7;

/// An amount `x` of it is `x * scale + offset` in SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub(crate) scale: f64,
    pub(crate) offset: f64,
    pub(crate) powers: Powers,
}

impl Unit {
    pub(crate) const fn number(scale: f64) -> Self {
        Self {
            scale,
            offset: 0.0,
            powers: [0.0; 9],
        }
    }

    /// In a product or a power, a temperature is a difference and has no offset.
    pub(crate) fn times(self, other: Self) -> Self {
        let powers = std::array::from_fn(|base| self.powers[base] + other.powers[base]);
        Self {
            scale: self.scale * other.scale,
            offset: 0.0,
            powers,
        }
    }

    pub(crate) fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 {
            return self;
        }
        Self {
            scale: self.scale.powf(exponent),
            offset: 0.0,
            powers: self.powers.map(|it| it * exponent as f32),
        }
    }

    /// Angles and counts are numbers to SI, but who asks for degrees does not want percentages.
    pub(crate) fn converts_to(&self, wanted: &Self) -> bool {
        let own = self.powers.split_at(DIMENSIONS);
        let asked = wanted.powers.split_at(DIMENSIONS);
        own.0 == asked.0
            && own
                .1
                .iter()
                .zip(asked.1)
                .all(|(own, asked)| own == asked || *asked == 0.0)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.powers == other.powers
            && is_close(self.scale, other.scale)
            && is_close(self.offset, other.offset)
    }
}

/// Equal within the 1e-9 that conversions may lose.
pub(crate) fn is_close(a: f64, b: f64) -> bool {
    a == b || (a - b).is_finite() && (a - b).abs() <= 1e-9 * a.abs().max(b.abs())
}
