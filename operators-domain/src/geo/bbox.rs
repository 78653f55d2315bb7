//! `$bbox`: whether an object's ACDD bounding box intersects a given one.

use h5q_plugin_sdk::{Example, Object, Operator, Result, Target, Value};

/// Latitudes from `south` to `north`, and longitudes from `west` eastwards for `width` degrees.
pub(crate) struct BoundingBox {
    west: f64,
    width: f64,
    south: f64,
    north: f64,
}

const ALPS: &str = r#"{"geospatial_lon_min": 5, "geospatial_lon_max": 16,
    "geospatial_lat_min": 44, "geospatial_lat_max": 48}"#;
const PACIFIC: &str = r#"{"geospatial_lon_min": "170", "geospatial_lon_max": "190",
    "geospatial_lat_min": "20 S", "geospatial_lat_max": "0"}"#;

impl Operator for BoundingBox {
    const NAME: &str = "$bbox";
    const SUMMARY: &str =
        "the geospatial_lat/lon_min/max box intersects [west, south, east, north]";
    const TARGET: Target = Target::Object;
    const EXAMPLES: &[Example] = &[
        Example::matches("[0, 40, 10, 50]", ALPS),
        Example::rejects("[170, 40, -170, 50]", ALPS),
        Example::matches("[-175, -10, -160, -5]", PACIFIC),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        let numbers: Option<Vec<f64>> = operand
            .as_list()
            .and_then(|it| it.iter().map(Value::as_f64).collect());
        let Some(&[west, south, east, north]) = numbers.as_deref() else {
            return Err("expected four numbers: [west, south, east, north]".into());
        };
        Ok(Self::new(west, south, east, north)
            .ok_or("expected -90 <= south <= north <= 90, and longitudes from -360 to 360")?)
    }

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {
        Ok(Self::of(object).is_some_and(|other| self.intersects(&other)))
    }
}

impl BoundingBox {
    fn new(west: f64, south: f64, east: f64, north: f64) -> Option<Self> {
        let width = if east - west >= 360.0 {
            360.0
        } else {
            (east - west).rem_euclid(360.0)
        };
        let is_on_earth = -90.0 <= south && south <= north && north <= 90.0;
        (is_on_earth && west.abs() <= 360.0 && east.abs() <= 360.0).then_some(Self {
            west,
            width,
            south,
            north,
        })
    }

    fn of(object: &Object) -> Option<Self> {
        let read = |name| degrees(object.attribute(name)?.unwrapped());
        let first = read("geospatial_lat_min")?;
        let second = read("geospatial_lat_max")?;
        let west = read("geospatial_lon_min")?;
        let east = read("geospatial_lon_max")?;
        // Grids stored north to south often have the two swapped, and their edges a little past a pole.
        let latitude = |it: f64| {
            if it.abs() <= 91.0 {
                it.clamp(-90.0, 90.0)
            } else {
                it
            }
        };
        let (south, north) = if first <= second {
            (first, second)
        } else {
            (second, first)
        };
        Self::new(west, latitude(south), east, latitude(north))
    }

    fn intersects(&self, other: &Self) -> bool {
        /// Absorbs the rounding in taking longitudes modulo 360, so that boxes that touch intersect.
        const SLACK: f64 = 1e-9;
        let starts_in = |a: &Self, b: &Self| {
            (a.west - b.west + SLACK).rem_euclid(360.0) <= b.width + 2.0 * SLACK
        };
        self.south <= other.north
            && other.south <= self.north
            && (starts_in(self, other) || starts_in(other, self))
    }
}

/// A number, or text such as `-12.5`, `12.5 W` or `45 degrees_north`.
fn degrees(value: &Value) -> Option<f64> {
    let Some(text) = value.as_text().map(str::trim) else {
        return value.as_decimal();
    };
    if let Ok(number) = text.parse() {
        return Some(number);
    }
    let (number, words) =
        text.split_at(text.find(|it: char| !it.is_ascii_digit() && !"+-.".contains(it))?);
    let words = words.to_lowercase();
    let unit = ["degrees", "degree", "deg", "°"]
        .iter()
        .find_map(|it| words.trim_start().strip_prefix(it));
    match unit.unwrap_or(&words).trim_matches([' ', '_']) {
        "" | "f" | "n" | "north" | "e" | "east" => number.parse().ok(),
        "s" | "south" | "w" | "west" => number.parse().ok().map(|it: f64| -it.abs()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn longitudes_wrap() {
        let band = |(west, east)| BoundingBox::new(west, 0.0, east, 1.0).unwrap();
        for (a, b, expected) in [
            ((170.0, -170.0), (175.0, 176.0), true),
            ((170.0, -170.0), (-10.0, 10.0), false),
            ((350.0, 10.0), (-5.0, -4.0), true),
            ((0.0, 360.0), (-100.0, -99.0), true),
            ((-180.0, 180.0), (200.0, 201.0), true),
            ((170.0, 180.0), (-180.0, -170.0), true),
            ((-10.1, 0.3), (0.3, 5.0), true),
            ((0.0, 10.0), (10.001, 359.0), false),
        ] {
            assert_eq!(band(a).intersects(&band(b)), expected, "{a:?} {b:?}");
            assert_eq!(band(b).intersects(&band(a)), expected, "{b:?} {a:?}");
        }
    }

    #[test]
    fn degrees_are_read_from_text() {
        for (text, expected) in [
            (" -12.5 ", Some(-12.5)),
            ("12.5W", Some(-12.5)),
            ("45 degrees_north", Some(45.0)),
            ("n/a", None),
        ] {
            assert_eq!(degrees(&text.into()), expected, "{text}");
        }
    }
}
