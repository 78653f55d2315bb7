//! Which datasets of a group hold latitudes and longitudes.

use h5q_plugin_sdk::{Object, Result};

use crate::attribute;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Axis {
    Latitude,
    Longitude,
}

/// Why a dataset is taken for a coordinate, from the strongest reason to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// CF's `units` or `standard_name`.
    Declared,
    /// An angle that is called just `lat`, `Longitude` or the like.
    Name,
    /// An angle with such a word in its name, as in `lat_lowestmode`.
    WordInName,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Coordinate {
    pub(super) axis: Axis,
    /// Turns the stored numbers into degrees north or east.
    pub(super) factor: f64,
    evidence: Evidence,
}

/// A name with one of these words is about a latitude, and not that of the data's place on Earth.
const OTHER_QUANTITIES: &[&str] = &[
    "delta",
    "diff",
    "ecliptic",
    "err",
    "error",
    "galactic",
    "geomagnetic",
    "magnetic",
    "offset",
    "res",
    "resolution",
    "rot",
    "rotated",
    "sigma",
    "solar",
    "spacing",
    "std",
    "step",
    "subsolar",
    "sun",
    "uncertainty",
];

/// The group's coordinates. On each axis, only those with the strongest evidence count.
pub(super) fn coordinates_in<'a>(group: &Object<'a>) -> Result<Vec<(Coordinate, Object<'a>)>> {
    let recognised = |(name, dataset): (String, Object<'a>)| {
        let units = attribute::unit(&dataset).unwrap_or_default();
        let standard_name = attribute::text(&dataset, "standard_name").unwrap_or_default();
        Some((recognise(&name, &units, &standard_name)?, dataset))
    };
    let mut found: Vec<_> = group
        .children()?
        .into_iter()
        .filter_map(recognised)
        .collect();
    for axis in [Axis::Latitude, Axis::Longitude] {
        let on_axis = found
            .iter()
            .filter(|(coordinate, _)| coordinate.axis == axis);
        let strongest = on_axis.map(|(coordinate, _)| coordinate.evidence).min();
        found.retain(|(coordinate, _)| {
            coordinate.axis != axis || Some(coordinate.evidence) == strongest
        });
    }
    Ok(found)
}

fn recognise(name: &str, units: &str, standard_name: &str) -> Option<Coordinate> {
    let angle = angle_unit(units);
    let directed = angle.and_then(|(axis, _)| axis);
    let (axis, evidence) = match &*standard_name.trim().to_lowercase() {
        // These are measured from a rotated pole.
        "grid_latitude" | "grid_longitude" => return None,
        "latitude" => (Axis::Latitude, Evidence::Declared),
        "longitude" => (Axis::Longitude, Evidence::Declared),
        _ if let Some(axis) = directed => (axis, Evidence::Declared),
        _ if angle.is_some() => axis_in_name(name)?,
        _ => return None,
    };
    let factor = angle.map_or(1.0, |(_, factor)| factor);
    Some(Coordinate {
        axis,
        factor,
        evidence,
    })
}

/// The axis that a unit of angle names, if any, and its size in degrees north or east.
///
/// CF spells the unit `degrees_north`, `degree_N`, `degreesN` and so on.
fn angle_unit(units: &str) -> Option<(Option<Axis>, f64)> {
    let letters = units.to_lowercase().replace(['_', ' '], "");
    let letters = letters.strip_prefix("decimal").unwrap_or(&letters);
    let degrees = ["degrees", "degree", "deg", "°"].map(|word| (word, 1.0));
    let radians = ["radians", "radian", "rad"].map(|word| (word, 1_f64.to_degrees()));
    let mut words = degrees.into_iter().chain(radians);
    let (direction, size) =
        words.find_map(|(word, size)| Some((letters.strip_prefix(word)?, size)))?;
    match direction {
        "" => Some((None, size)),
        "n" | "north" => Some((Some(Axis::Latitude), size)),
        "south" => Some((Some(Axis::Latitude), -size)),
        "e" | "east" => Some((Some(Axis::Longitude), size)),
        "w" | "west" => Some((Some(Axis::Longitude), -size)),
        _ => None,
    }
}

fn axis_in_name(name: &str) -> Option<(Axis, Evidence)> {
    let words = words_of(name);
    if words
        .iter()
        .any(|word| OTHER_QUANTITIES.contains(&word.as_str()))
    {
        return None;
    }
    // WRF, ICON and POP put the grid's letter first: XLAT, clon, TLONG.
    let axis_of = |word: &String| match word.strip_prefix(['x', 'c', 't', 'u', 'v']).unwrap_or(word)
    {
        "lat" | "lats" => Some(Axis::Latitude),
        "lon" | "lons" => Some(Axis::Longitude),
        // In `long_axis` it is an ordinary word.
        "long" if words.last() == Some(word) => Some(Axis::Longitude),
        other if other.contains("latitude") && !word.starts_with("colat") => Some(Axis::Latitude),
        other if other.contains("longitude") => Some(Axis::Longitude),
        _ => None,
    };
    let axes: Vec<_> = words.iter().filter_map(axis_of).collect();
    match (&axes[..], words.len()) {
        (&[axis], 1) => Some((axis, Evidence::Name)),
        (&[axis], _) => Some((axis, Evidence::WordInName)),
        _ => None,
    }
}

/// Splits `cell_lat`, `latCell` and `lat2d` into words in lower case.
fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_lower_case = false;
    for character in name.chars() {
        if follows_lower_case && character.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if character.is_alphabetic() {
            character
        } else {
            ' '
        });
        follows_lower_case = character.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

#[test]
fn coordinates_are_known_by_units_standard_name_or_name() {
    use Axis::{Latitude, Longitude};
    const RADIAN: f64 = 180.0 / std::f64::consts::PI;
    for (name, units, standard_name, expected) in [
        ("y", "degrees_north", "", Some((Latitude, 1.0))),
        ("x", "degree E", "", Some((Longitude, 1.0))),
        ("x", "degrees_west", "", Some((Longitude, -1.0))),
        ("y", "", "Latitude", Some((Latitude, 1.0))),
        ("y", "radians", "latitude", Some((Latitude, RADIAN))),
        ("lonCell", "rad", "", Some((Longitude, RADIAN))),
        ("Latitude", "degrees", "", Some((Latitude, 1.0))),
        ("lon_lowestmode", "deg", "", Some((Longitude, 1.0))),
        ("cell_lat", "decimal degrees", "", Some((Latitude, 1.0))),
        ("XLONG", "degree", "", Some((Longitude, 1.0))),
        ("lat", "", "", None),
        ("lat", "m", "", None),
        ("lat", "degrees_C", "", None),
        ("rlat", "degrees", "", None),
        ("lat", "degrees_north", "grid_latitude", None),
        ("rotated_longitude", "degrees", "", None),
        ("latitude_bin0_error", "degrees", "", None),
        ("colatitude", "degrees", "", None),
        ("plate_angle", "degrees", "", None),
        ("along_track", "degrees", "", None),
        ("long_axis", "degrees", "", None),
        ("lat_lon", "degrees", "", None),
    ] {
        let found = recognise(name, units, standard_name).map(|found| (found.axis, found.factor));
        assert_eq!(found, expected, "{name} in {units}");
    }
}
