//! The box that the attributes of the ACDD convention declare.

use h5q_plugin_sdk::{Object, Value};

use super::extent::{Extent, latitude};

pub(super) fn extent_of(object: &Object) -> Option<Extent> {
    let read = |name| degrees(object.attribute(name)?.unwrapped());
    let first = latitude(read("geospatial_lat_min")?)?;
    let second = latitude(read("geospatial_lat_max")?)?;
    // Grids stored north to south often have the two swapped.
    Extent::new(
        read("geospatial_lon_min")?,
        first.min(second),
        read("geospatial_lon_max")?,
        first.max(second),
    )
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
        text.split_at(text.find(|next: char| !next.is_ascii_digit() && !"+-.".contains(next))?);
    let words = words.to_lowercase();
    let unit = ["degrees", "degree", "deg", "°"]
        .iter()
        .find_map(|unit| words.trim_start().strip_prefix(unit));
    match unit.unwrap_or(&words).trim_matches([' ', '_']) {
        "" | "f" | "n" | "north" | "e" | "east" => number.parse().ok(),
        "s" | "south" | "w" | "west" => number.parse().ok().map(|degrees: f64| -degrees.abs()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
