//! The box that the attributes of the ACDD convention declare.

use h5q_plugin_sdk::{Object, Value};

use super::extent::{Extent, NEARLY_EQUAL_GAPS, latitude, rounding_error};

pub(super) fn extent_of(object: &Object) -> Option<Extent> {
    let read = |name| degrees(object.attribute(name)?.unwrapped());
    let first = latitude(read("geospatial_lat_min")?)?;
    let second = latitude(read("geospatial_lat_max")?)?;
    let (west, east) = (read("geospatial_lon_min")?, read("geospatial_lon_max")?);
    // Grids stored north to south often have the two swapped.
    let extent = Extent::new(west, first.min(second), east, first.max(second))?.widened(
        rounding_error(west).max(rounding_error(east)),
        rounding_error(first).max(rounding_error(second)),
    );
    // A global grid often declares its first and last longitude, such as 0 and 359.75.
    let closes_seam = |step: f64| extent.gap() <= step * NEARLY_EQUAL_GAPS;
    let is_global =
        may_be_global(&extent) && read("geospatial_lon_resolution").is_some_and(closes_seam);
    Some(if is_global {
        extent.without_seam()
    } else {
        extent
    })
}

/// Whether the longitudes that a box leaves out could be one step of a global grid, which has three or more.
pub(super) fn may_be_global(extent: &Extent) -> bool {
    extent.gap() > 0.0 && extent.gap() <= 120.0 * NEARLY_EQUAL_GAPS
}

/// A number, or text such as `-12.5`, `12.5 W` or `45 degrees_north`.
fn degrees(value: &Value) -> Option<f64> {
    let Some(text) = value.as_text().map(str::trim) else {
        return value.as_f64();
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
