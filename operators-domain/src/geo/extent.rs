//! A range of latitudes and an arc of longitudes.

use h5q_plugin_sdk::{Result, Value};

pub(super) const FULL_CIRCLE: f64 = 360.0;
/// Absorbs the rounding in converting radians and in taking longitudes modulo 360, so that places that touch intersect.
pub(super) const SLACK: f64 = 1e-9;
/// A grid goes round the globe if the gap at its seam is no more than this many times its step.
pub(super) const NEARLY_EQUAL_GAPS: f64 = 1.01;

/// Latitudes from `south` to `north`, and longitudes from `west` eastwards for `width` degrees.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) west: f64,
    pub(super) width: f64,
    pub(super) south: f64,
    pub(super) north: f64,
}

impl Extent {
    /// `None` if that is no place on Earth. An `east` below `west` crosses the antimeridian.
    pub(super) fn new(west: f64, south: f64, east: f64, north: f64) -> Option<Self> {
        let width = if east - west >= FULL_CIRCLE {
            FULL_CIRCLE
        } else {
            (east - west).rem_euclid(FULL_CIRCLE)
        };
        let is_on_earth = -90.0 <= south
            && south <= north
            && north <= 90.0
            && is_longitude(west)
            && is_longitude(east);
        is_on_earth.then_some(Self {
            west,
            width,
            south,
            north,
        })
    }

    /// Reads `[west, south, east, north]`.
    pub(super) fn of_operand(operand: &Value) -> Result<Self> {
        let Some(&[west, south, east, north]) = numbers(operand).as_deref() else {
            return Err("expected four numbers: [west, south, east, north]".into());
        };
        Ok(Self::new(west, south, east, north).ok_or(OFF_EARTH)?)
    }

    /// The extent with a margin of so many degrees on each side.
    pub(super) fn widened(self, in_longitude: f64, in_latitude: f64) -> Self {
        Self {
            west: self.west - in_longitude,
            width: self.width + 2.0 * in_longitude,
            south: self.south - in_latitude,
            north: self.north + in_latitude,
        }
    }

    /// The degrees of longitude that it leaves out.
    pub(super) fn gap(&self) -> f64 {
        FULL_CIRCLE - self.width
    }

    /// The same latitudes, all round the globe.
    pub(super) fn without_seam(self) -> Self {
        Self {
            width: FULL_CIRCLE,
            ..self
        }
    }

    /// Whether it is no more than a pole, which has every longitude.
    pub(super) fn is_pole(&self) -> bool {
        /// Twice what a 32-bit float can be off at 90.
        const NEAR: f64 = 90.0 * f32::EPSILON as f64;
        self.south >= 90.0 - NEAR || self.north <= NEAR - 90.0
    }

    pub(super) fn intersects(&self, other: &Self) -> bool {
        self.south <= other.north + SLACK
            && other.south <= self.north + SLACK
            && (self.starts_in(other) || other.starts_in(self) || self.is_pole() || other.is_pole())
    }

    /// Whether its western edge lies within the other's longitudes. Two arcs overlap if one starts in the other.
    fn starts_in(&self, other: &Self) -> bool {
        (self.west - other.west + SLACK).rem_euclid(FULL_CIRCLE) <= other.width + 2.0 * SLACK
    }
}

/// The error for an operand that is no place on Earth.
pub(super) const OFF_EARTH: &str =
    "expected -90 <= south <= north <= 90, and longitudes from -720 to 720";

/// Longitudes may have any origin, but a number beyond two turns, such as -999, is a fill value.
pub(super) fn is_longitude(degrees: f64) -> bool {
    degrees.abs() <= 2.0 * FULL_CIRCLE
}

/// A stored latitude, clamped. The edges of grids often lie past a pole, but -99 and -999 are fill values.
pub(super) fn latitude(degrees: f64) -> Option<f64> {
    (degrees.abs() < 99.0).then(|| degrees.clamp(-90.0, 90.0))
}

/// How far a stored number may be from the one that was meant, if it has passed through a 32-bit float.
///
/// A station at 36.606 is stored as 36.60599899, and has to be found by either number.
pub(super) fn rounding_error(stored: f64) -> f64 {
    let is_rounded = f64::from(stored as f32) == stored && stored.fract() != 0.0;
    if is_rounded {
        stored.abs() * f64::from(f32::EPSILON) / 2.0
    } else {
        0.0
    }
}

pub(super) fn numbers(list: &Value) -> Option<Vec<f64>> {
    list.as_list()?.iter().map(Value::as_f64).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn longitudes_wrap() {
        let band = |(west, east)| Extent::new(west, 0.0, east, 1.0).unwrap();
        for (a, b, expected) in [
            ((170.0, -170.0), (175.0, 176.0), true),
            ((170.0, -170.0), (-10.0, 10.0), false),
            ((350.0, 10.0), (-5.0, -4.0), true),
            ((0.0, 360.0), (-100.0, -99.0), true),
            ((-180.0, 180.0), (200.0, 201.0), true),
            ((170.0, 180.0), (-180.0, -170.0), true),
            ((-10.1, 0.3), (0.3, 5.0), true),
            ((74.16, 434.06), (-10.0, -9.0), true),
            ((0.0, 10.0), (10.001, 359.0), false),
        ] {
            assert_eq!(band(a).intersects(&band(b)), expected, "{a:?} {b:?}");
            assert_eq!(band(b).intersects(&band(a)), expected, "{b:?} {a:?}");
        }
    }
}
