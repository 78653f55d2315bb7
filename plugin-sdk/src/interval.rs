//! The numbers of a dataset that pass an operator, if they lie side by side.

use std::ops::RangeInclusive;

use crate::Value;

/// An interval in a dataset's own numbers, whose two ends are known only roughly.
///
/// Each end is an *edge*: a range in which h5q calls [`test`](crate::Operator::test) to decide. Numbers between the
/// edges pass, and those outside them, and NaN, fail. h5q widens each edge by four rounding errors of the numbers' type.
///
/// ```
/// use h5q_plugin_sdk::Interval;
///
/// // From about 0 °C up, in kelvin.
/// let thawing = Interval::above(273.149..=273.151);
/// let liquid = thawing.and(Interval::below(373.149..=373.151));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The start and the end of the lower edge.
    pub(crate) low: [f64; 2],
    /// The start and the end of the upper edge.
    pub(crate) high: [f64; 2],
}

impl Interval {
    /// Every number passes.
    pub const ALL: Self = Self {
        low: [f64::NEG_INFINITY; 2],
        high: [f64::INFINITY; 2],
    };

    /// The numbers above this edge pass, and those below it fail.
    pub fn above(edge: RangeInclusive<f64>) -> Self {
        Self {
            low: edge.into_inner().into(),
            ..Self::ALL
        }
    }

    /// The numbers below this edge pass, and those above it fail.
    pub fn below(edge: RangeInclusive<f64>) -> Self {
        Self {
            high: edge.into_inner().into(),
            ..Self::ALL
        }
    }

    /// The numbers that pass both.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|end| self.low[end].max(other.low[end])),
            high: [0, 1].map(|end| self.high[end].min(other.high[end])),
        }
    }

    pub(crate) fn to_value(self) -> Value<'static> {
        Value::List(
            self.low
                .into_iter()
                .chain(self.high)
                .map(Value::Float)
                .collect(),
        )
    }

    /// `None` unless each edge is a range of numbers.
    pub(crate) fn from_value(value: &Value<'_>) -> Option<Self> {
        let ends: Option<Vec<f64>> = value.as_list()?.iter().map(Value::as_f64).collect();
        let (&[low, high], []) = ends.as_deref()?.as_chunks() else {
            return None;
        };
        (low[0] <= low[1] && high[0] <= high[1]).then_some(Self { low, high })
    }
}
