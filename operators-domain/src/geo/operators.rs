//! `$bbox` and `$geoIntersects`.

use h5q_plugin_sdk::{Example, Object, Operator, Result, Target, Value};

use super::extent::Extent;
use super::place::Place;
use super::{acdd, coordinates};

const ALPS: &str = r#"{"geospatial_lon_min": 5, "geospatial_lon_max": 16,
    "geospatial_lat_min": 44, "geospatial_lat_max": 48}"#;
const PACIFIC: &str = r#"{"geospatial_lon_min": "170", "geospatial_lon_max": "190",
    "geospatial_lat_min": "20 S", "geospatial_lat_max": "0"}"#;

pub(crate) struct BoundingBox(Extent);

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
        Extent::of_operand(operand).map(Self)
    }

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {
        Ok(acdd::extent_of(object).is_some_and(|extent| self.0.intersects(&extent)))
    }
}

pub(crate) struct GeoIntersects(Place);

impl Operator for GeoIntersects {
    const NAME: &str = "$geoIntersects";
    const SUMMARY: &str =
        "the object's ACDD box, or a group's coordinates, meet a point, box or polygon";
    const TARGET: Target = Target::Object;
    const GIVES_WAY: bool = true;
    const EXAMPLES: &[Example] = &[
        Example::matches("[8.5, 47.4]", ALPS),
        Example::matches(
            r#"{"type": "Polygon", "coordinates": [[[-179, -5], [-160, -5], [-160, 9], [-179, -5]]]}"#,
            PACIFIC,
        ),
        Example::rejects(
            r#"{"type": "Polygon", "coordinates": [[[0, 40], [8, 40], [0, 48], [0, 40]]]}"#,
            ALPS,
        ),
    ];

    fn bind(operand: &Value) -> Result<Self> {
        Place::of_operand(operand).map(Self)
    }

    fn test(&self, _: &Value, object: &Object) -> Result<bool> {
        let extent = match acdd::extent_of(object) {
            None => coordinates::extent_of(object)?,
            declared => declared,
        };
        Ok(extent.is_some_and(|extent| self.0.intersects(&extent)))
    }
}
