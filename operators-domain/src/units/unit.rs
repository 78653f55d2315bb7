//! A unit as a scale, an offset and powers of the base units.

/// The powers of m, kg, s, A, K, mol and cd, and then of the radian and the count.
pub(crate) type Powers = [f32; 9];

/// How many of the powers are SI's dimensions. The radian and the count are dimensionless.
const DIMENSIONS: usize = 7;

/// An amount `x` of it is `x * scale + offset` in SI, unless it is logarithmic (a level), such as dBm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unit {
    pub(crate) scale: f64,
    pub(crate) offset: f64,
    pub(crate) powers: Powers,
    /// For a level such as dBm, the amount in SI at 0 bel. `scale` then leads to bels.
    pub(crate) reference: Option<f64>,
}

impl Unit {
    pub(crate) const SECOND: Self = Self {
        powers: [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        ..Self::number(1.0)
    };

    pub(crate) const fn number(scale: f64) -> Self {
        Self {
            scale,
            offset: 0.0,
            powers: [0.0; 9],
            reference: None,
        }
    }

    /// In a product or a power, a temperature is a difference and has no offset. A level has no product.
    pub(crate) fn times(self, other: Self) -> Option<Self> {
        let powers = std::array::from_fn(|base| self.powers[base] + other.powers[base]);
        self.reference
            .or(other.reference)
            .is_none()
            .then_some(Self {
                powers,
                ..Self::number(self.scale * other.scale)
            })
    }

    pub(crate) fn power(self, exponent: f64) -> Option<Self> {
        if exponent == 1.0 {
            return Some(self);
        }
        let powers = self.powers.map(|power| power * exponent as f32);
        self.reference.is_none().then(|| Self {
            powers,
            ..Self::number(self.scale.powf(exponent))
        })
    }

    /// Converts an amount of this unit to SI base units.
    #[inline]
    pub(crate) fn in_si(&self, amount: f64) -> f64 {
        match self.reference {
            Some(reference) => reference * 10f64.powf(amount * self.scale),
            None => amount * self.scale + self.offset,
        }
    }

    /// The inverse of [`in_si`](Self::in_si). A level of an amount that is not positive is NaN or infinite.
    #[inline]
    pub(crate) fn amount_of(&self, in_si: f64) -> f64 {
        match self.reference {
            Some(reference) => (in_si / reference).log10() / self.scale,
            None => (in_si - self.offset) / self.scale,
        }
    }

    /// Whether twice the number is twice the amount.
    pub(crate) fn is_proportional(&self) -> bool {
        self.offset == 0.0 && self.reference.is_none()
    }

    pub(crate) fn has_dimension_of(&self, other: &Self) -> bool {
        self.powers[..DIMENSIONS] == other.powers[..DIMENSIONS]
    }

    pub(crate) fn power_of_length(&self) -> f32 {
        self.powers[0]
    }

    /// Whether the dimensions agree. An angle or a count converts to a plain number, but not the other way round: a
    /// search for degrees must not find percentages.
    pub(crate) fn converts_to(&self, wanted: &Self) -> bool {
        let mut kinds = self.powers.iter().zip(&wanted.powers).skip(DIMENSIONS);
        self.has_dimension_of(wanted) && kinds.all(|(own, asked)| own == asked || *asked == 0.0)
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.powers == other.powers
            && is_close(self.scale, other.scale)
            && is_close(self.offset, other.offset)
            && is_close(
                self.reference.unwrap_or(0.0),
                other.reference.unwrap_or(0.0),
            )
    }
}

/// The relative error that conversions may have.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// Equal within the [`TOLERANCE`].
pub(crate) fn is_close(a: f64, b: f64) -> bool {
    a == b || (a - b).is_finite() && (a - b).abs() <= TOLERANCE * a.abs().max(b.abs())
}
