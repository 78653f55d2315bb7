//! `$bbox` and `$geoIntersects`.

use h5q_plugin_sdk::{Example, Object, Operator, Result, Target, Value};

use super::extent::Extent;
use super::place::Place;
use super::{acdd, coordinates};

const ALPS: &str = r#"{"geospatial_lon_min": 5, "geospatial_lon_max": 16,
    "geospatial_lat_min": 44, "geospatial_lat_max": 48}"#;
const PACIFIC: &str = r#"{"geospatial_lon_min": "170", "geospatial_lon_max": "190",
    "geospatial_lat_min": "20 S", "geospatial_lat_max": "0"}"#;

const NO_BOX: &str = "none declares an extent in geospatial_lat_min, _lat_max, _lon_min and _lon_max. \
    $geoIntersects also reads latitude and longitude datasets";
const NO_EXTENT: &str = "none has an extent, which is the attributes geospatial_lat_min, _lat_max, _lon_min and \
    _lon_max, or a group's latitude and longitude datasets in degrees or radians. \
    To test other datasets, write './lat@$max>50 and ./lat@$min<52'";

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
        let Some(extent) = acdd::extent_of(object) else {
            object.not_understood(NO_BOX);
            return Ok(false);
        };
        Ok(self.0.intersects(&extent))
    }
}

pub(crate) struct GeoIntersects(Place);

impl Operator for GeoIntersects {
    const NAME: &str = "$geoIntersects";
    const SUMMARY: &str =
        "the object's ACDD box, or a group's coordinates, meet a point, box or polygon";
    const TARGET: Target = Target::Object;
    const PHYSICAL: bool = true;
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
        if let Some(declared) = acdd::extent_of(object) {
            if self.0.intersects(&declared) {
                return Ok(true);
            }
            // The place may lie in the seam of a global grid, which only the longitudes themselves can show.
            return Ok(acdd::may_be_global(&declared)
                && self.0.intersects(&declared.without_seam())
                && coordinates::extent_of(object)?.is_some_and(|extent| extent.gap() <= 0.0));
        }
        let Some(extent) = coordinates::extent_of(object)? else {
            object.not_understood(NO_EXTENT);
            return Ok(false);
        };
        Ok(self.0.intersects(&extent))
    }
}
